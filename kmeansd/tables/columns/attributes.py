"""Finds the columns that a job clusters as coordinates, categories or logs. It codes categories."""

from collections.abc import Mapping, Sequence

import numpy as np

from kmeansd.base import globe
from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.base.log_scale import from_log, knee_of, to_log
from kmeansd.base.notices import Notice, warning
from kmeansd.options import ColumnOptions
from kmeansd.tables.columns import categories, kinds
from kmeansd.tables.columns.choice import claim_positions
from kmeansd.tables.columns.matrix import numbers_of
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.table import Fault, Table, quote

DEGREES = {"latitude": 90, "longitude": 360}
_GEO_ADVICE = "geo_columns takes the latitude and then the longitude, in degrees."


class AttributeColumns:
    """The columns of a table that `geo_columns`, `category_columns` and `log_columns` name.

    `geo`, `categorical` and `logged` are their positions in the table. In the matrix the first two
    come in that order, after the numbers. If there are none, the methods change nothing.
    """

    def __init__(
        self, table: Table, finder: ColumnFinder, options: ColumnOptions, taken: dict[int, str]
    ) -> None:
        """Finds the columns, and adds them to `taken` as `claim_positions` does."""
        self.geo, self.categorical, self.logged = (
            claim_positions(table, finder, field, getattr(options, field), taken)
            for field in ("geo_columns", "category_columns", "log_columns")
        )
        if len(self.geo) not in (0, 2):
            raise Invalid(f"Give two columns: {_GEO_ADVICE}", "/geo_columns")
        self.positions = self.geo + self.categorical
        self.empty_as_value = _among_categories(
            table, finder, options.empty_as_value, self.categorical
        )
        self._notices = _swap_notices(table, self.geo)
        table = categories.with_empty_as_value(table, self.empty_as_value)
        self._values = categories.list_values(table, self.categorical)

    def coded(self, table: Table) -> Table:
        """Checks the coordinates, and returns the table with codes for the categories' values."""
        _check_degrees(table, self.geo)
        table = categories.with_empty_as_value(table, self.empty_as_value)
        return categories.with_codes(table, self.categorical, self._values)

    def knees(self, table: Table, weight_position: int | None) -> dict[str, float]:
        """Returns the knee of each logged column's scale, by the column's name."""
        weights = None if weight_position is None else numbers_of(table, weight_position)
        return {table.columns[j].name: knee_of(numbers_of(table, j), weights) for j in self.logged}

    def fill_values(
        self, points: np.ndarray, names: list[str], means: list[float], knees: Mapping[str, float]
    ) -> list[float]:
        """Returns the value that fills the empty cells of each column of `points`.

        That is the column's entry in `means`, with three exceptions. A column in `knees` is
        averaged on its log scale, longitudes are averaged the short way round the globe, and a
        category gets the code of its commonest value.
        """
        first = len(means) - len(self.categorical)
        fill = means[:first]
        for j, name in enumerate(names):
            if name in knees and np.isfinite(fill[j]):
                mean = np.nanmean(to_log(points[:, j], knees[name]))
                fill[j] = float(from_log(mean, knees[name]))
        if self.geo and not np.isnan(fill[-1]):
            degrees = points[:, first - 1][~np.isnan(points[:, first - 1])]
            mean = globe.wrapped(degrees, globe.middle_longitude(degrees)).mean()
            fill[-1] = float(globe.wrapped(mean))
        return fill + [categories.commonest_code(points[:, j]) for j in range(first, len(means))]

    def settle(
        self,
        points: np.ndarray,
        names: list[str],
        fill: list[float] | None,
        weight: float,
        knees: dict[str, float],
    ) -> tuple[Attributes | None, list[Notice]]:
        """Fixes each category's list of values, once it is known which rows are kept.

        Returns the `Attributes`, or None if there are no such columns, and warnings about values
        that were pooled or look alike. The codes in `points` and in `fill` are renumbered in place.
        `names` are those of the columns of `points`, and `weight` is `category_weight`.
        """
        if not (self.positions or knees):
            return None, []
        first, values, notices = len(names) - len(self.categorical), dict(self._values), []
        if values:
            notices = categories.keep_commonest(points[:, first:], values)
            notices += categories.lookalike_notices(values)
        for j, (name, own) in enumerate(values.items(), first):
            if fill:
                value = self._values[name][int(fill[j])]
                fill[j] = own.index(value) if value in own else 0
        count = first - len(self.geo)
        return Attributes(
            names[:count], names[count:first], values, weight, knees
        ), self._notices + notices


def coded_as_before(
    table: Table, positions: Sequence[int], attributes: Attributes | None
) -> tuple[Table, list[Notice]]:
    """Codes a new table's categories as the fit coded its own, and checks its coordinates.

    `positions` are those of all the clustered columns. Returns the table, and warnings about values
    that the fit never saw.
    """
    if attributes is None:
        return table, []
    if table.sparse:
        raise Invalid(
            "The job has categories, coordinates or logs. Send rows that are not sparse.", "/data"
        )
    _check_degrees(table, positions[len(attributes.numbers) : attributes.first_category])
    categorical = positions[attributes.first_category :]
    coded = categories.with_codes(table, categorical, attributes.categories)
    return coded, categories.unseen_notices(table, coded, categorical)


def _among_categories(
    table: Table, finder: ColumnFinder, asked: Sequence[str | int] | None, categorical: list[int]
) -> list[int]:
    """Returns the positions of `empty_as_value`, or raises Invalid if one is not a category."""
    positions = claim_positions(table, finder, "empty_as_value", asked, {})
    for position in sorted(set(positions) - set(categorical))[:1]:
        name = quote(table.columns[position].name)
        raise Invalid(
            f"empty_as_value is for categories. Name {name} in category_columns too.",
            "/empty_as_value",
        )
    return positions


def _swap_notices(table: Table, geo: Sequence[int]) -> list[Notice]:
    """Returns a warning if the coordinates' names say that the longitude was given first."""
    names = [table.columns[position].name for position in geo]
    if not (names and kinds.names_longitude(names[0]) and kinds.names_latitude(names[1])):
        return []
    message = (
        f"{quote(names[0])} was taken for the latitude and {quote(names[1])} for the longitude, "
        f"but their names say that they are swapped. {_GEO_ADVICE}"
    )
    return [warning("coordinates_swapped", message)]


def _check_degrees(table: Table, positions: Sequence[int]) -> None:
    """Raises Invalid if a cell is out of range in the latitude and longitude at `positions`."""
    for position, (kind, limit) in zip(positions, DEGREES.items(), strict=False):
        degrees = numbers_of(table, position)
        for row in np.flatnonzero(np.abs(degrees) > limit)[:1].tolist():
            fault = Fault(row, f"{degrees[row]:g}", f"is not a {kind}, which is within ±{limit}")
            raise table.cell_error(position, fault, _GEO_ADVICE)
