"""Finds the columns that a job clusters as coordinates or as categories, and codes the latter."""

from collections.abc import Mapping, Sequence

import numpy as np

from kmeansd.base import globe
from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice
from kmeansd.options import ColumnOptions
from kmeansd.tables.columns import categories
from kmeansd.tables.columns.choice import taken_by
from kmeansd.tables.columns.matrix import numbers_of
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.table import Fault, Table, quote

DEGREES = {"latitude": 90, "longitude": 360}
_GEO_ADVICE = "geo_columns takes the latitude and then the longitude, in degrees."


class AttributeColumns:
    """The columns of a table that `geo_columns` and `category_columns` name.

    `geo` and `categorical` are their positions in the table. In the matrix they come in that order,
    after the plain numbers. If there are none, the methods change nothing.
    """

    def __init__(
        self, table: Table, finder: ColumnFinder, options: ColumnOptions, roles: Mapping[str, int]
    ) -> None:
        taken = taken_by(roles)
        self.geo = _find(table, finder, "geo_columns", options.geo_columns, taken)
        self.categorical = _find(table, finder, "category_columns", options.category_columns, taken)
        if len(self.geo) not in (0, 2):
            raise Invalid(f"Give two columns: {_GEO_ADVICE}", "/geo_columns")
        self.positions = self.geo + self.categorical
        self._values = categories.list_values(table, self.categorical)

    def coded(self, table: Table) -> Table:
        """Checks the coordinates, and returns the table with codes for the categories' values."""
        _check_degrees(table, self.geo)
        return categories.with_codes(table, self.categorical, self._values)

    def fill_values(self, points: np.ndarray, means: list[float]) -> list[float]:
        """Returns the value that fills the empty cells of each column of `points`.

        That is the column's entry in `means`, with two exceptions. Longitudes are averaged the
        short way round the globe, and a category gets the code of its commonest value.
        """
        first = len(means) - len(self.categorical)
        fill = means[:first]
        if self.geo and not np.isnan(fill[-1]):
            degrees = points[:, first - 1][~np.isnan(points[:, first - 1])]
            mean = globe.wrapped(degrees, globe.middle_longitude(degrees)).mean()
            fill[-1] = float(globe.wrapped(mean))
        return fill + [categories.commonest_code(points[:, j]) for j in range(first, len(means))]

    def settle(
        self, points: np.ndarray, names: list[str], fill: list[float] | None, weight: float
    ) -> tuple[Attributes | None, list[Notice]]:
        """Fixes each category's list of values, once it is known which rows are kept.

        Returns the `Attributes`, or None if there are no such columns, and warnings about values
        that were pooled or look alike. The codes in `points` and in `fill` are renumbered in place.
        `names` are those of the columns of `points`, and `weight` is `category_weight`.
        """
        if not self.positions:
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
        return Attributes(names[:count], names[count:first], values, weight), notices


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
            "The job has categories or coordinates. Send rows that are not sparse.", "/data"
        )
    _check_degrees(table, positions[len(attributes.numbers) : attributes.first_category])
    categorical = positions[attributes.first_category :]
    coded = categories.with_codes(table, categorical, attributes.categories)
    return coded, categories.unseen_notices(table, coded, categorical)


def _find(
    table: Table,
    finder: ColumnFinder,
    field: str,
    asked: Sequence[str | int] | None,
    taken: dict[int, str],
) -> list[int]:
    """Returns the positions of the columns that the option `field` names, and adds them to `taken`.

    `taken` says, by position, why a column cannot be named. Raises Invalid for such a column, for
    one that has no values, and for any column of a sparse table.
    """
    if asked and table.sparse:
        raise Invalid(
            f"Sparse rows are all numbers. Leave out {field}, or send CSV or Parquet.", f"/{field}"
        )
    positions = []
    for index, wanted in enumerate(asked or ()):
        pointer = f"/{field}/{index}"
        for position in finder.find_with_fields(wanted, pointer):
            column = table.columns[position]
            if position in taken or not categories.cells_of(column).count():
                reason = taken.get(position, "has no values")
                raise Invalid(f"Column {quote(column.name)} {reason}.", pointer)
            taken[position] = f"is already in {field}"
            positions.append(position)
    return positions


def _check_degrees(table: Table, positions: Sequence[int]) -> None:
    """Raises Invalid if a cell is out of range in the latitude and longitude at `positions`."""
    for position, (kind, limit) in zip(positions, DEGREES.items(), strict=False):
        degrees = numbers_of(table, position)
        for row in np.flatnonzero(np.abs(degrees) > limit)[:1].tolist():
            fault = Fault(row, f"{degrees[row]:g}", f"is not a {kind}, which is within ±{limit}")
            raise table.cell_error(position, fault, _GEO_ADVICE)
