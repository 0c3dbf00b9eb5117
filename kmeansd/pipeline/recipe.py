"""Defines the recipe, which says how a table's columns become numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.base.notations import Notation, notation_from_record, notation_to_record
from kmeansd.base.notices import Notice, warning
from kmeansd.options import ReadingOptions
from kmeansd.pipeline.empty_cells import EmptyCells, settle_empty_cells
from kmeansd.pipeline.layout import Layout
from kmeansd.pipeline.reading import differences, first_that_fits, ways_to_read
from kmeansd.pipeline.rows import Rows
from kmeansd.pipeline.texts import take_points, text_rows
from kmeansd.pipeline.tracing import traced
from kmeansd.prose.embedding import Embedding, embed, embedding_from_record
from kmeansd.tables import ReadOptions, Table, TableLimits, apply_empty_values, read_table
from kmeansd.tables.columns.attributes import coded_as_before
from kmeansd.tables.columns.categories import with_empty_as_value
from kmeansd.tables.columns.choice import ROLES
from kmeansd.tables.columns.conversion import with_converted
from kmeansd.tables.columns.empty import without_null_island, without_words
from kmeansd.tables.columns.matrix import ids_of
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.columns.notations import with_notations
from kmeansd.tables.columns.sparse import load_columns, steps_for, with_sparse_columns_on_demand

FORMAT = 3
# The keys of a record whose lists have an entry for each column, and so may be very long.
BY_COLUMN = ("columns", "positions", "fill", "embedding")
_SKIPPED = "The first lines were skipped, as the job's were. If they are rows, set skip_rows to 0."


@dataclass(frozen=True)
class Recipe:
    """The decisions that a fit made about its table, which turn any other table into like rows.

    The rows that it makes are in the data's units, with a code for each category. Scaling comes
    later, and belongs to the engine's `Codebook`.
    """

    layout: Layout
    missing: str  # the rule for empty cells
    fill: list[float] | None  # what an empty cell in each column gets, under `missing=mean`
    converted: Sequence[str] = ()  # columns whose booleans or strings are read as numbers
    attributes: Attributes | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # as in {"id_column": "name"}
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    of_numbers: bool = False  # whether a DataFrame of numbers alone was taken as its array
    # The columns of ranks, dates and amounts, each with the way in which its cells are read.
    notations: Mapping[str, Notation] = field(default_factory=dict)
    empty_as_value: Sequence[str] = ()  # categories in which an empty cell is the value `(empty)`
    # Words that are empty cells in categories and notations too, whatever their case.
    empty_words: Sequence[str] = ()
    null_island: bool = False  # whether a place at 0, 0 is an empty one
    embedding: Embedding | None = None  # of the columns, if they are texts

    @property
    def columns(self) -> list[str]:
        """The table's columns that are clustered."""
        return self.layout.columns

    @property
    def row_columns(self) -> list[str]:
        """The columns of the rows that it makes, which for texts are the embedding's."""
        return self.embedding.columns if self.embedding else self.columns

    def rows_of(self, table: Table, empty_values: Sequence[str] | None = None) -> Rows:
        """Turns a new table into rows to label. `empty_values`, if given, replace the fit's."""
        apply_empty_values(
            table, self.reading.empty_values if empty_values is None else empty_values
        )
        rows = first_that_fits(self._new_rows, table, self.reading, self.layout.named)
        return self._embedded(rows)

    def rows_in_file(self, path: Path, options: ReadOptions, limits: TableLimits) -> Rows:
        """Reads a file of new rows, and turns it into rows to label.

        It is read as the fitted file was or, if that fails, in each of the other `ways_to_read`.
        Whatever the caller sets in `options` wins. Raises Invalid if no way works.
        """
        refusals = []
        for defaults in ways_to_read(self.reading, options):
            table = None
            try:
                table = read_table(path, options, limits, defaults)
                if options.transpose is None and self._lost_its_names(table):
                    continue
                rows = self._new_rows(table)
            except Invalid as refusal:
                refusals.append((table is not None and self.layout.is_in(table), refusal))
                if table is not None and table.declares_types and not defaults.transpose:
                    break  # Its format can be read in only one way.
            else:
                # With no header, nothing shows that the skipped lines were not rows.
                if options.skip_rows is None and table.reading.get("skip_rows") and not table.named:
                    rows.warnings.append(warning("lines_skipped", _SKIPPED))
                return self._embedded(rows)
        # A way of reading that found the right columns gives the most useful error.
        raise next((refusal for fits, refusal in refusals if fits), refusals[-1][1])

    def _embedded(self, rows: Rows) -> Rows:
        """Returns the rows with any texts embedded. That is costly, so it comes last."""
        if self.embedding and rows.texts is not None:
            take_points(rows, embed(self.embedding, rows.texts))
        return rows

    def _lost_its_names(self, table: Table) -> bool:
        """Says whether transposing left a file with a header without the names to match by."""
        had_header = table.reading.get("transpose") and table.reading.get("header")
        return bool(had_header) and self.layout.named and not table.named

    def rows_at(
        self, table: Table, positions: Sequence[int], weight_position: int | None = None
    ) -> tuple[Rows, list[EmptyCells]]:
        """Turns a table into rows, given the `positions` of the clustered columns in it.

        The tallies of empty cells are returned separately and not yet as warnings, so that those of
        several shards can be merged.
        """
        table, unseen = self._as_numbers(table, positions)
        points = steps_for(table).gather(table, positions)
        rows, empty = settle_empty_cells(
            table, positions, points, self.missing, self.fill, weight_position
        )
        rows.warnings = table.warnings + unseen
        return rows, empty

    def points_at(self, table: Table, positions: Sequence[int]) -> Any:
        """Returns the clustered columns, at `positions`, as a matrix with NaN for empty cells."""
        return steps_for(table).gather(self._as_numbers(table, positions)[0], positions)

    def empty_cell_warnings(self, empty: Sequence[EmptyCells], input_rows: int) -> list[Notice]:
        """Returns a warning for each tally of empty cells."""
        has_categories = bool(self.attributes and self.attributes.categories)
        return [each.warning(input_rows, has_categories) for each in empty]

    def _as_numbers(self, table: Table, positions: Sequence[int]) -> tuple[Table, list[Notice]]:
        """Returns the table with every clustered column as numbers, a category's being its codes.

        It also returns warnings of values that the fit never saw, and of places at 0, 0.
        """
        if self.notations and table.sparse:
            raise Invalid(
                "The job has ranks, dates or units. Send rows that are not sparse.", "/data"
            )
        if self.notations or self.empty_words:
            table = without_words(
                table, [*self.empty_words, *table.reading.get("empty_values", ())]
            )
        if self.converted or self.notations or self.empty_as_value:
            position_of = dict(zip(self.columns, positions, strict=True))
            table = with_converted(table, [position_of[name] for name in self.converted])
            table = with_notations(
                table, {position_of[n]: own for n, own in self.notations.items()}
            )
            table = with_empty_as_value(table, [position_of[name] for name in self.empty_as_value])
        table, notices = coded_as_before(table, positions, self.attributes)
        if self.null_island and self.attributes:
            geo = positions[len(self.attributes.numbers) : self.attributes.first_category]
            table, nowhere = without_null_island(table, geo)
            notices += nowhere
        return table, notices

    def _new_rows(self, table: Table) -> Rows:
        """Finds the clustered columns in a new table, and returns its rows with any ids."""
        table = with_sparse_columns_on_demand(table)
        finder = ColumnFinder(table)
        all_numbers = not (self.attributes or self.notations or self.embedding)
        positions = self.layout.find(table, finder, all_numbers)
        if self.embedding:
            table = without_words(table, table.reading.get("empty_values", ()))
            rows = text_rows(table, positions, self.missing)
            rows.warnings[:0] = table.warnings
        else:
            rows, empty = self.rows_at(table, positions)
            rows.warnings += self.empty_cell_warnings(empty, table.rows)
        rows.columns = self.columns
        rows.warnings += differences(self.reading, table, self.columns)
        if table.named and (name := self.roles.get("id_column")) is not None:
            position = finder.by_name(name, "/data")
            load_columns(table, [] if position is None else [position])
            rows.ids = ids_of(table, position)
        return traced(rows, table)

    def to_record(self) -> dict[str, Any]:
        """Returns the recipe as JSON values. Every later release must be able to read them."""
        return {
            "version": FORMAT,
            **vars(self.layout),
            "missing": self.missing,
            "fill": self.fill,
            "converted": list(self.converted),
            "attributes": self.attributes and self.attributes.to_dict(),
            **self.roles,
            "reading": {n: value for n, value in vars(self.reading).items() if value is not None},
            "of_numbers": self.of_numbers,
            "notations": {name: notation_to_record(own) for name, own in self.notations.items()},
            "empty_as_value": list(self.empty_as_value),
            "empty_words": list(self.empty_words),
            "null_island": self.null_island,
            **({"embedding": self.embedding.to_record()} if self.embedding else {}),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Recipe":
        """Reads a record of this format or an earlier one. A later format raises ValueError."""
        if record["version"] > FORMAT:
            raise ValueError("The job was stored by a newer kmeansd. Upgrade kmeansd.")
        layout = Layout(**{f.name: record[f.name] for f in fields(Layout) if f.name in record})
        of_numbers = record.get("of_numbers", False)
        # Before format 3 there was no "reading", though a `Fit` kept its `empty_values` here.
        reading = record.get("reading", {"empty_values": record.get("empty_values")})
        return cls(
            layout,
            record["missing"],
            record["fill"],
            layout.columns if of_numbers else record.get("converted", []),
            Attributes.from_dict(record.get("attributes")),
            {role: record[role] for role in ROLES if record.get(role) is not None},
            ReadingOptions(**reading),
            of_numbers,
            {n: notation_from_record(own) for n, own in record.get("notations", {}).items()},
            record.get("empty_as_value", []),
            record.get("empty_words", []),
            record.get("null_island", False),
            embedding_from_record(record["embedding"]) if "embedding" in record else None,
        )
