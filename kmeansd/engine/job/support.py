"""Reads what each method and option declares that it supports.

`unsupported` is the one check of those declarations. The refusals of shards, sparse rows, size
limits and attributes all come from it, and so does the table in docs/methods.md.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.algorithms import ALGORITHMS, Algorithm
from kmeansd.engine.inits import INITS, Init
from kmeansd.engine.measures import MEASURES
from kmeansd.engine.points.point_set import RowKind
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.refinements import REFINEMENTS, Refinement
from kmeansd.options import IN_MEMORY, ClusteringOptions, ColumnOptions, Option, Support, declared

# A need is what one kind of job asks of everything that it uses.
Need = Callable[[Support], bool]

_METHODS: dict[str | None, Mapping[str, Init | Algorithm | Refinement]] = {
    "init": INITS,
    "algorithm": ALGORITHMS,
    "refinement": REFINEMENTS,
}


def on_shards(support: Support) -> bool:
    return support.shards


def stays_sparse(support: Support) -> bool:
    return support.sparse


def keeps_zeros(support: Support) -> bool:
    """Returns whether sparse rows stay sparse even if a column's least value is not 0."""
    return support.sparse and not support.shifts_minimum


def with_size_limits(support: Support) -> bool:
    return support.size_limits


def with_attributes(support: Support) -> bool:
    return support.attributes


class Unsupported(NamedTuple):
    """A value that a job has for one of its options, and that does not meet a need."""

    field: str
    value: Any
    support: Support
    # The option's values that do meet the need. Empty if the option as a whole does not.
    alternatives: dict[str, Support]


def unsupported(options: ClusteringOptions | ColumnOptions, need: Need) -> Iterator[Unsupported]:
    """Yields each of the options' values that does not meet the need, in the order of declaration.

    An option that declares nothing meets every need but `on_shards`, unless it is left out.
    """
    defaults = type(options)()
    for field, option in declared(options).items():
        value = getattr(options, field)
        is_array = type(value) is np.ndarray  # Many centers are, and `in` would fail on them.
        if not is_array and value in (None, option.off, [], (), {}, getattr(defaults, field)):
            continue
        by_value = support_by_value(option, options)
        whole = option.support if isinstance(option.support, Support) else IN_MEMORY
        for each in value if by_value and isinstance(value, list) else [value]:
            support = by_value.get(each, IN_MEMORY) if by_value else whole
            if not need(support):
                alternatives = {name: own for name, own in by_value.items() if need(own)}
                yield Unsupported(field, each, support, alternatives)


def support_by_value(
    option: Option, options: ClusteringOptions | ColumnOptions
) -> Mapping[str, Support]:
    """Returns what each of an option's values supports, or nothing if they do not differ."""
    if isinstance(option.support, Mapping):
        return option.support
    if option.kind.methods == "measure":
        # Shards carry no classes, so a measure there has only what the options give it.
        has_true_centers = bool(getattr(options, "true_centers", None))
        return {
            name: Support(shards=each.works_without_classes(has_true_centers))
            for name, each in MEASURES.items()
        }
    methods = _METHODS.get(option.kind.methods, {})
    return {name: _of_method(each.support, each.takes) for name, each in methods.items()}


@cache
def _of_method(support: Support, takes: RowKind) -> Support:
    """Returns a method's declared support, with `sparse` set by the kind of rows that it takes."""
    return replace(support, sparse=issubclass(SparsePoints, takes))
