"""Finds out whether a column of text is numbers, and what it shows of its decimal mark."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import polars as pl

from kmeansd.tables.table import Column, ColumnType, Fault, number_column, quote
from kmeansd.tables.text.cells import (
    are_among,
    are_empty,
    masked,
    mostly_words,
    read_numbers,
    trimmed_or_null,
    undressed,
)
from kmeansd.tables.text.spelling import FLAGGED, GROUPED

# What to do about 1.234 when nothing in the file shows whether it is a fraction or thousands.
# "trust" reads it as a fraction. "warn" does too, with a warning, unless the column also has a cell
# such as 987. Then, and always with "ask", the caller must set `decimal`.
Doubt = Literal["trust", "warn", "ask"]

# An integer whose spelling a float may not keep: a leading zero or plus, or 16 digits or more.
SPELLED_INTEGER = r"^(?:[0+][0-9]+|-?[0-9]{16,})$"
ALWAYS_KEEP_TEXT_CELLS = 100_000
_DATE = r"^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}(?:$|[ T][0-9])"


class Cells(NamedTuple):
    """A column before it is typed.

    `text` has the cells as written, or is None if they were all parsed as numbers already. `known`
    has the cells that are numbers already, and null elsewhere.
    """

    name: str
    text: pl.Series | None
    known: pl.Series | None = None


class Survey:
    """One column, read with a dot and with a comma as the decimal mark.

    `numeric` says that it is mostly numbers, and `readings` has them under each mark. `mark` is the
    one that more of its cells need, if any needs one. `ambiguous` is a mask of the cells, such as
    1,234, that are a different number under each. `unit` is the currency or percent sign that was
    removed.
    """

    def __init__(self, cells: Cells, empty: Sequence[str] | None) -> None:
        self.name, self.known = cells.name, cells.known
        self.unit = ""
        self.mark: str | None = None
        self.numeric = True
        self._irregular: pl.Series | None = None
        self.ambiguous = pl.Series(dtype=pl.Boolean)
        self.text = None if cells.text is None else trimmed_or_null(cells.text)
        if self.text is None:
            return
        self.cells = masked(self.text, are_among(self.text, empty)) if empty else self.text
        if self.cells.str.contains("^-?[0-9]+$").all():
            self.readings = dict.fromkeys(".,", self.cells.cast(pl.Float64))
        elif mostly_words(self.cells):
            self.numeric = False
        else:
            self._irregular = self.cells
            self._read_both_ways(self.cells)

    def contains(self, pattern: str) -> bool:
        """Returns whether a cell matches. A column of plain integers or of words is not searched,
        and gives False.
        """
        return self._irregular is not None and self._irregular.str.contains(pattern).any()

    def drop_flags(self) -> None:
        """Reads the column again without the flags after its values, so that `9 p` is 9."""
        assert self._irregular is not None
        self._read_both_ways(self._irregular.str.replace(FLAGGED, "${1}${2}"))

    def _read_both_ways(self, text: pl.Series) -> None:
        """Parses the cells under each decimal mark, and records what that shows."""
        settled = are_empty(text)
        if self.known is not None:
            settled |= self.known.is_not_null()
        self.cells, self.unit = undressed(masked(text, settled), self.known)
        self.readings = {mark: read_numbers(self.cells, mark) for mark in ".,"}
        dots, commas = (self.readings[mark].is_not_null() for mark in ".,")
        self.ambiguous = (self.readings["."] != self.readings[","]).fill_null(False)
        only_dots, only_commas = (dots & ~commas).sum(), (commas & ~dots).sum()
        if only_dots or only_commas:
            self.mark = "." if only_dots >= only_commas else ","
        numbers = (dots | commas).sum()
        words = self.cells.count() - numbers
        self.numeric = numbers + (0 if self.known is None else self.known.count()) >= words

    def _ambiguous_with(self, sign: str) -> pl.Series:
        """Returns a mask of the ambiguous cells that contain `sign`."""
        return self.ambiguous & self.cells.str.contains(sign, literal=True).fill_null(False)

    def first_in_doubt(self, mark: str | None, doubt: Doubt) -> int | None:
        """Returns the row number of the first cell that is too ambiguous to read without asking the
        caller, or None. `mark` is the decimal mark that the table suggests, if any.
        """
        if not self.ambiguous.any():
            return None
        grouped = self._ambiguous_with("." if mark == "," else ",")
        if mark is None and not grouped.any():
            # Beside 987, a 1.234 looks like thousands; without such a cell, like a fraction.
            hundreds = self.cells.str.contains(r"^-?[1-9][0-9]{1,2}$").any()
            asking = doubt == "ask" or (doubt == "warn" and hundreds)
            return self.ambiguous.arg_true()[0] if asking else None
        if not grouped.any():
            return None
        if mark == "," and self.mark is None and doubt == "trust":
            return grouped.arg_true()[0]
        if mark is not None:
            # Among 1.25 and 0.98, a 1,234 is as likely a slip of the finger as a thousand.
            proof = self.cells.str.contains(f"^{GROUPED[mark]}$") & ~self.ambiguous
            fractions = self.cells.str.contains(mark, literal=True).any()
            if proof.any() or not fractions:
                return None
        return grouped.arg_true()[0]

    def is_guess(self, mark: str | None, doubt: Doubt) -> bool:
        """Returns whether reading the ambiguous cells deserves a warning, because it rests on a
        habit of the format or on another column's spelling.
        """
        if self.mark or not self.ambiguous.any():
            return False
        if mark is None:
            return doubt == "warn"
        return self._ambiguous_with("." if mark == "," else ",").any()

    def example(self, mark: str) -> str:
        """Returns words for a warning, which say how the first ambiguous cell was read."""
        row = self.ambiguous.arg_true()[0]
        value = self.readings[mark][row]
        return f"In column {quote(self.name)}, {quote(self.cells[row])} was read as {value:g}"

    def as_text(self) -> Column:
        """Returns a column of text, dates or booleans, as its first 100 filled cells suggest."""
        assert self.text is not None
        first = self.cells.drop_nulls().head(100)
        first = first.filter(~are_empty(first))
        kind: ColumnType = "text"
        if len(first) and first.str.contains(_DATE).all():
            kind = "date"
        elif len(first) and first.str.to_lowercase().is_in(["true", "false"]).all():
            kind = "boolean"
        return Column(self.name, kind, text=self.text)

    def as_ambiguous(self, row: int) -> Column:
        """Returns a mixed column whose fault gives both readings of the cell in `row`."""
        low, high = sorted((self.readings[mark][row] for mark in ".,"), key=abs)
        return self._mixed(row, f"could be {low:g} or {high:g}. Set decimal to '.' or ','")

    def as_numbers(self, mark: str, width: int) -> Column:
        """Returns a column of numbers, or a mixed one if some cell is no number under `mark`.

        `width` is the table's number of columns. A small table keeps its text too. A large one
        keeps it only where the spelling could matter, as in 007.
        """
        if self.text is None:
            assert self.known is not None
            return number_column(self.name, self.known.to_numpy())
        values = self.readings[mark]
        typos = values.is_null() & self.cells.is_not_null()
        if typos.any():
            row = typos.arg_true()[0]
            if any(reading[row] is not None for reading in self.readings.values()):
                return self._mixed(row, f"is not a number with {mark!r} as its decimal mark")
            return self._mixed(row, "is not a number, though most of the column's cells are")
        if self.known is not None:
            values = self.known.fill_null(values)
        numbers = values.to_numpy() / 100 if self.unit == "%" else values.to_numpy()
        small = len(values) * width <= ALWAYS_KEEP_TEXT_CELLS
        keep = small or self.text.str.contains(f"{SPELLED_INTEGER}|{FLAGGED}").any()
        return number_column(self.name, numbers, self.text if keep else None)

    def _mixed(self, row: int, reason: str) -> Column:
        """Returns a mixed column whose fault is the cell in `row`."""
        assert self.text is not None
        fault = Fault(row, quote(self.text[row]), reason)
        return Column(self.name, "mixed", text=self.text, fault=fault)
