"""What a method or an option declares is true, and what declares nothing is not ignored."""

from dataclasses import dataclass, replace
from typing import get_type_hints

import numpy as np
import pytest
from scipy.sparse import csr_array

from kmeansd.engine import Control, Options
from kmeansd.engine.algorithms import ALGORITHMS, Algorithm
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.objective import EUCLIDEAN
from kmeansd.engine.inits import INITS, Init
from kmeansd.engine.job import support
from kmeansd.engine.points.dense import DensePoints, as_kind
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import LocalPoints, SparsePoints
from kmeansd.engine.refinements import EFFORTS, ONE_COLUMN, REFINEMENTS
from kmeansd.engine.sharded import refusal_on_shards
from kmeansd.options import ClusteringOptions, ColumnOptions, declared
from kmeansd.options.declaration import option
from kmeansd.options.kinds import Integer
from tests.engine import naive
from tests.engine.opaque import Opaque

METHODS = {
    **{f"init={name}": each for name, each in INITS.items()},
    **{f"algorithm={name}": each for name, each in ALGORITHMS.items()},
    **{
        f"algorithm={name}, refined": replace(each, function=each.with_search, stochastic=True)
        for name, each in ALGORITHMS.items()
        if each.with_search
    },
    **{f"refine={name}": each for name, each in REFINEMENTS.items() if each.function},
    **{f"effort={name}": each.start for name, each in EFFORTS.items() if each.start},
    "one column": ONE_COLUMN,
}


def check_declaration(method):
    """Holds `takes` to the function's type, and runs it on each other kind that it takes."""
    assert method.takes == get_type_hints(method.function)["points"], "takes is not its type"
    rows = naive.blobs(0, 80, 1 if method is ONE_COLUMN else 3, 4)
    for points in (Opaque(rows, None, Control()), SparsePoints(csr_array(rows), None, Control())):
        if as_kind(points, method.takes) is not points:
            continue
        rng = np.random.default_rng(0)
        if isinstance(method, Init):
            method.centers(points, 4, rng)
        elif isinstance(method, Algorithm):
            method.run(points, rows[:4], Stopping(3), rng)
        else:
            method.function(points, EUCLIDEAN.label(points, rows[:4]), Stopping(3), rng)


@pytest.mark.parametrize("name", METHODS)
def test_a_method_takes_the_kinds_of_rows_that_it_declares(name):
    check_declaration(METHODS[name])


@pytest.mark.parametrize("takes", [PointSet, LocalPoints])
@pytest.mark.parametrize("name", ["init=kaufman", "algorithm=k-medians", "refine=random-swap"])
def test_a_planted_declaration_that_is_wider_than_the_type_is_caught(name, takes):
    method = METHODS[name]
    with_changes = type(method)._replace if isinstance(method, tuple) else replace
    with pytest.raises(AssertionError, match="takes is not its type"):
        check_declaration(with_changes(method, takes=takes))


@pytest.mark.parametrize("takes", [PointSet, LocalPoints])
def test_a_planted_read_of_dense_storage_is_caught(takes):
    def first_rows(points: takes, k, rng):
        return points.array[:k]

    with pytest.raises(AttributeError, match="array"):
        check_declaration(replace(INITS["random"], function=first_rows, takes=takes))


def test_a_method_that_takes_dense_rows_gets_a_copy_of_any_others():
    rows = naive.blobs(0, 9, 2, 2)
    dense = as_kind(Opaque(rows, None, Control()), DensePoints)
    assert np.array_equal(dense.array, rows)


def test_every_search_that_auto_stands_for_takes_sparse_rows_as_auto_does():
    searches = [*EFFORTS.values(), ONE_COLUMN]
    parts = [part for each in searches for part in (each, each.start, each.follows) if part]
    assert all(issubclass(SparsePoints, part.takes) for part in parts)


def test_every_default_goes_with_every_kind_of_job():
    """`unsupported` relies on it, and looks only at what differs from the default."""
    defaults = ClusteringOptions()
    needs = support.on_shards, support.keeps_zeros, support.with_size_limits
    for name, each in declared(defaults).items():
        if by_value := support.support_by_value(each, defaults):
            for value in np.atleast_1d(getattr(defaults, name)):
                assert all(need(by_value[value]) for need in (*needs, support.with_attributes))


@pytest.mark.parametrize("value", [0, 3])
def test_an_option_that_declares_nothing_is_refused_on_shards(value):
    @dataclass(frozen=True, kw_only=True)
    class MoreOptions(Options):
        novelty: int | None = option(Integer(0), "A new option.")

    @dataclass(frozen=True)
    class MoreColumns(ColumnOptions):
        novel_column: int | None = option(Integer(0), "A new role.")

    assert refusal_on_shards(MoreOptions(), MoreColumns()) is None
    options, columns = MoreOptions(novelty=value), MoreColumns(novel_column=value)
    assert refusal_on_shards(options, MoreColumns()).pointer == "/novelty"
    assert refusal_on_shards(MoreOptions(), columns).pointer == "/novel_column"


def test_shards_refuse_column_options_before_clustering_options():
    options, geo = Options(balanced=True), ColumnOptions(geo_columns=[0, 1])
    harmless = ColumnOptions(columns=["a"], category_columns=[], weight_column=0, missing="mean")
    assert refusal_on_shards(options, geo).pointer == "/geo_columns"
    assert refusal_on_shards(options, harmless).pointer == "/balanced"
    assert refusal_on_shards(Options(balanced=False, min_size=0), harmless) is None
