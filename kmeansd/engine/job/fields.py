"""Checks each of a caller's values on its own, against the kind that its option declares."""

import numbers
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.wording import closest, listed, quote_value
from kmeansd.engine.job.methods import METHOD_NAMES
from kmeansd.engine.points.data import LARGEST_CELL
from kmeansd.engine.runtime.arrays import for_json
from kmeansd.options import ClusteringOptions, declared
from kmeansd.options.kinds import Centers, Kind, Many, PerCluster

_OPTIONS = declared(ClusteringOptions)


def read_fields(
    fields: Mapping[str, Any],
    columns: int,
    names: Sequence[str] | None = None,
    first_share: int | None = None,
) -> dict[str, Any]:
    """Returns the clustering options that were given, each checked and converted.

    A value of None counts as left out. An option that may list alternatives becomes such a list,
    without repeats.
    `columns` is the number that a center must have, and `names` are theirs, if they have any.
    Those from `first_share` on hold the shares of categories' values.
    """
    check_names(fields, _OPTIONS)
    given = {}
    for name, value in fields.items():
        if value is None:
            continue
        kind = _OPTIONS[name].kind
        if isinstance(kind, Centers):
            given[name] = _read_centers(name, _in_order(name, value, names, first_share), columns)
            continue
        value = read_value(name, kind, value)
        if isinstance(kind, PerCluster):
            given[name] = value
            continue
        values = list(dict.fromkeys(value)) if isinstance(value, list) else [value]
        for each in values if kind.methods else ():
            _check_method(name, each, str(kind.methods))
        given[name] = values if kind.many else value
    return given


def check_names(fields: Mapping[str, Any], options: Collection[str]) -> None:
    """Raises `Invalid`, with a suggestion, for the first field that is not one of `options`."""
    for name in fields:
        if name not in options:
            raise Invalid(f"{name!r:.60} is not an option. {suggestion(name, options)}", f"/{name}")


def read_value(name: str, kind: Kind, value: Any) -> Any:
    """Returns one option's value as its kind reads it, or raises `Invalid` about it."""
    value = _as_json(value)
    try:
        return kind.read([value] if isinstance(kind, Many) and type(value) is not list else value)
    except Invalid as error:
        raise Invalid(f"{name}{error.pointer}: {error.detail}", f"/{name}") from None


def suggestion(name: str, known: Collection[str]) -> str:
    """Returns a sentence that offers the closest of the known names, or else lists them all."""
    close = closest(name, known)
    return f"Did you mean {close!r}?" if close else f"The choices are {', '.join(known)}."


def _as_json(value: Any) -> Any:
    """Converts the tuples, ranges and NumPy values that Python callers pass into JSON's types."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_as_json(item) for item in value]
    if isinstance(value, Mapping):
        return {str(name): _as_json(item) for name, item in value.items() if item is not None}
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return value


def _check_method(field: str, name: str, kind: str) -> None:
    """Raises `Invalid`, with a suggestion, if no method of this kind has that name."""
    if name in METHOD_NAMES[kind]:
        return
    detail = f"{name!r:.60} is not a known {kind}. {suggestion(name, METHOD_NAMES[kind])}"
    if kind == "init" and name.lower() == "forgy":
        detail = (
            "Forgy's name is used for two methods. Choose 'random' for k random rows, or "
            "'random-partition' for the means of a random assignment."
        )
    raise Invalid(detail, f"/{field}")


def _in_order(
    field: str, centers: Any, names: Sequence[str] | None, first_share: int | None
) -> Any:
    """Returns centers that are objects as lists, in the order of `names`. Others are unchanged.

    A value of a category that a center does not name has a share of 0.
    """
    if not (isinstance(centers, list | tuple) and all(isinstance(c, Mapping) for c in centers)):
        return centers
    if not names or any(_goes_by_position(center, names) for center in centers):
        return [list(center.values()) for center in centers]
    for center in centers:
        if lacking := [name for name in names[:first_share] if name not in center]:
            raise Invalid(
                f"{field} have no value for {listed(lacking, show=quote_value)}. They name "
                f"{listed(list(center), show=quote_value)}. To match by position, give lists.",
                f"/{field}",
            )
    return [[center.get(name, 0) for name in names] for center in centers]


def _goes_by_position(center: Mapping[Any, Any], names: Sequence[str]) -> bool:
    """Says whether the names differ, and one side has those of unnamed columns: x1, x2, ..."""
    return center.keys() != {*names} and any(
        all(re.fullmatch("x[0-9]+", str(name)) for name in side) for side in (center, names)
    )


def _read_centers(field: str, value: Any, columns: int) -> list[list[float]]:
    def refusal(limit: str = "") -> Invalid:
        wanted = f"a list of centers with {columns} finite number{'s' * (columns > 1)} each"
        return Invalid(f"{field} must be {wanted}{limit}, not {value!r:.60}.", f"/{field}")

    try:
        array = np.asarray(value)
    except ValueError:
        raise refusal() from None
    if array.ndim == 1 and columns == 1:
        array = array[:, None]
    if array.dtype.kind not in "iuf" or array.shape[1:] != (columns,) or not len(array):
        raise refusal()
    array = array.astype(np.float64)
    if not np.maximum(-array.min(), array.max()) <= LARGEST_CELL:
        raise refusal(f", within ±{LARGEST_CELL:g}")
    # Only these come in bulk where time matters. Lists are safer, as they have a truth value.
    return for_json(array) if field == "initial_centers" else array.tolist()
