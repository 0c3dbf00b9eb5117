"""Renders a `Formula` as steps, each of which works out some columns from those of the last."""

from collections.abc import Iterator, Sequence
from math import pi

from sqlglot import exp

from kmeansd.base.globe import EARTH_RADIUS
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.exports.formula import Formula
from kmeansd.exports.inputs import Input
from kmeansd.exports.sql import cells
from kmeansd.exports.sql.dialects import Dialect
from kmeansd.exports.sql.expressions import (
    call,
    case,
    code,
    double,
    in_groups,
    is_null,
    minus,
    name,
    over,
    times,
    total,
)

# Each column of a step, by its name. None keeps a column of the step before.
Step = dict[str, exp.Expr | None]
# The query's own columns begin with this, so that they differ from the table's.
OWN = "_km_"
_LENGTH, _CODES = f"{OWN}length", f"{OWN}codes"


def steps(formula: Formula, sources: Sequence[exp.Expr], dialect: Dialect) -> Iterator[Step]:
    """Yields the steps from the table's columns `sources` to a row's cost at each center."""
    inputs = formula.inputs
    read, values = _names("cell", len(inputs)), _names("value", len(inputs))
    yield {read[j]: cells.read(each, sources[j], dialect) for j, each in enumerate(inputs)}
    yield {values[j]: cells.value(each, read[j], dialect) for j, each in enumerate(inputs)}

    numbers, first_category = len(formula.numbers), len(inputs) - len(formula.categories)
    if formula.null_island:
        degrees, known = values[numbers:first_category], _names("degrees", 2)
        values[numbers:first_category] = known
        emptied = _without_null_island(degrees, formula.location)
        yield {**dict.fromkeys(values), **dict(zip(known, emptied, strict=True))}
    quantities = list(map(_logged, values[:numbers], formula.knees))
    if formula.location:
        quantities += _in_space(*values[numbers:first_category])
    scaled, codes = _names("x", len(quantities)), values[first_category:]
    if quantities:
        scalings = map(_scaled, quantities, formula.offset, formula.spread)
        yield {**dict(zip(scaled, scalings, strict=True)), **dict.fromkeys(codes)}
    if formula.unit_rows:
        yield {**dict.fromkeys(scaled), _LENGTH: _length(scaled, formula.needs_direction)}
        units = _names("unit", len(scaled))
        yield {unit: over(name(x), name(_LENGTH)) for unit, x in zip(units, scaled, strict=True)}
        scaled = units

    costs = _names("cost", len(formula.centers))
    last: Step = {own: _cost(formula, center, scaled, codes) for center, own in enumerate(costs)}
    yield last | ({_CODES: total([name(each) for each in codes])} if codes else {})


def label(formula: Formula, dialect: Dialect) -> exp.Expr:
    """Returns the label, from the columns of the last step."""
    costs = _names("cost", len(formula.centers))
    least = in_groups(lambda group: call(dialect.least, *group), [name(cost) for cost in costs])
    nearest = case([(name(cost), code(center)) for center, cost in enumerate(costs)], of=least)
    # A NULL among the quantities makes every cost NULL, but one among the codes does not.
    return case([(is_null(name(_CODES)), exp.Null())] if formula.categories else [], nearest)


def _names(stem: str, count: int) -> list[str]:
    return [f"{OWN}{stem}{number}" for number in range(count)]


def _logged(value: str, knee: float) -> exp.Expr:
    """Returns a number as `log_scale.to_log` does, or unchanged if it has no knee."""
    if not knee:
        return name(value)
    log = call("LN", total([double(1), over(call("ABS", name(value)), double(knee))]))
    return times(call("SIGN", name(value)), log)


def _without_null_island(degrees: Sequence[str], location: Sequence[Input]) -> list[exp.Expr]:
    """Returns the latitude and the longitude, as those of empty cells if both are 0."""
    nowhere = exp.and_(*(name(each).eq(0) for each in degrees))
    return [
        case([(nowhere.copy(), double(column.empty))], name(each))
        for each, column in zip(degrees, location, strict=True)
    ]


def _in_space(latitude: str, longitude: str) -> list[exp.Expr]:
    """Returns a location's three axes, as `globe.to_space` does."""

    def of(function: str, degrees: str) -> exp.Expr:
        return call(function, times(name(degrees), double(pi / 180)))

    return [
        times(double(EARTH_RADIUS), of("SIN", latitude)),
        times(double(EARTH_RADIUS), of("COS", latitude), of("SIN", longitude)),
        times(double(EARTH_RADIUS), of("COS", latitude), of("COS", longitude)),
    ]


def _scaled(quantity: exp.Expr, offset: float, spread: float) -> exp.Expr:
    if not spread:
        return times(quantity, double(0))  # A plain 0 would lose a NULL.
    return minus(quantity, offset) if spread == 1 else over(minus(quantity, offset), double(spread))


def _length(scaled: Sequence[str], needs_direction: bool) -> exp.Expr:
    """Returns what to divide a row by. For a row of zeros that is 1, or NULL if it has no label."""
    length = call("SQRT", total([call("POWER", name(x), code(2)) for x in scaled]))
    length = call("NULLIF", length, code(0))
    return length if needs_direction else call("COALESCE", length, code(1))


def _cost(formula: Formula, center: int, scaled: Sequence[str], codes: Sequence[str]) -> exp.Expr:
    gaps = [
        minus(name(x), position).unnest()
        for x, position in zip(scaled, formula.centers[center], strict=True)
    ]
    terms = [
        call("POWER", gap, code(2)) if formula.power == 2 else call("ABS", gap) for gap in gaps
    ]
    for own, category in zip(codes, formula.categories, strict=True):
        terms.append(_category_cost(own, category.costs[:, center]))
    return total(terms)


def _category_cost(own_code: str, costs: Floats) -> exp.Expr:
    """Lists only the values that cost other than an unseen one."""
    *known, unseen = costs
    listed = [(code(value), double(cost)) for value, cost in enumerate(known) if cost != unseen]
    # The cast makes all the branches doubles in PostgreSQL, where a literal is a slow decimal.
    return case(listed, exp.cast(double(unseen), "double"), of=name(own_code))
