"""Decides which of the rows above the data are titles, and which are the header."""

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice, warning
from kmeansd.tables.options import ReadOptions
from kmeansd.tables.table import quote
from kmeansd.tables.text.body import TYPO, Body, is_comment
from kmeansd.tables.text.header import has_merged_cells, is_rule, is_units, stacked_header
from kmeansd.tables.text.numeric_header import NumberRow, is_numeric_header
from kmeansd.tables.text.spelling import is_number, is_text, trimmed


def skipped_notice(row: list[str], where: str) -> Notice:
    """Returns the warning that a row of text was skipped. `where` is "above", "below" or such."""
    line = quote(" ".join(cell for cell in trimmed(row) if cell))
    return warning("lines_skipped", f"Text {where} the table was skipped: {line}.")


def uncommented(row: list[str], spaced: bool) -> list[str]:
    """Returns the row without a leading `# `, since NumPy writes its header as a comment."""
    if row[:1] == ["#"] and spaced:
        return row[1:]
    return [row[0][2:].lstrip(), *row[1:]] if row and row[0].startswith("# ") else row


class Heading:
    """Finds the header among a file's first rows, and collects `warnings` about its guesses.

    Rows are referred to by their row numbers in the sample, from 0. The *preamble* is the filled
    rows at the top that look like titles, comments or names rather than data. `spaced` says that
    spaces separate the cells.
    """

    def __init__(
        self, rows: list[list[str]], body: Body, options: ReadOptions, spaced: bool
    ) -> None:
        self._rows, self._body, self._options, self._spaced = rows, body, options, spaced
        self.warnings: list[Notice] = []
        self._filled = [i for i, row in enumerate(rows) if any(row)]
        self._preamble: list[int] = []
        for i in self._filled:
            if not (body.is_title(rows[i]) or self._has_names(i) or self._precedes_header(i)):
                break
            self._preamble.append(i)

    def header(self) -> range:
        """Returns the header's row numbers. Without a header, the range is empty and starts at the
        first row of data.
        """
        count, literal = self._options.header_rows, self._options.skip_rows is not None
        stacked = self._stacked()
        if stacked and count in (None, len(stacked)):
            return stacked
        if count and count > 1 and (stacked or literal):
            top = stacked.start if stacked and not literal else self._filled[0]
            return range(top, top + count)
        found = self._single()
        return self._grown(found.start, count) if count else found

    def _has_names(self, i: int) -> bool:
        """Returns whether row `i` looks like column names, perhaps written as a comment."""
        return self._body.is_header(uncommented(self._rows[i], self._spaced))

    def _has_words(self, row: list[str]) -> bool:
        """Returns whether the row has a word over a column of numbers."""
        return any(map(is_text, self._body.numeric_cells(row)))

    def _precedes_header(self, i: int) -> bool:
        """Returns whether row `i` has words, and a header follows the next blank row.

        This keeps a line such as `Year,2024` above the table from being taken for data.
        """
        rows, body = self._rows, self._body
        if not self._has_words(rows[i]):
            return False
        gap = next((j for j in range(i, min(i + 20, len(rows))) if not any(rows[j])), len(rows))
        after = [j for j in self._filled if j > gap][:1]
        return any(body.is_header(rows[j]) or stacked_header(rows, [j], body, False) for j in after)

    def _stacked(self) -> range | None:
        """Returns the row numbers of a header of several rows, or None. It adds a warning if the
        caller did not give `header_rows`.
        """
        count = self._options.header_rows
        if self._options.header is False or count == 1 or self._spaced or not self._body.numeric:
            return None
        tops = self._filled[: len(self._preamble) + 1]
        stacked = stacked_header(self._rows, tops, self._body, ask=count is None)
        if stacked and count is None:
            message = (
                f"The header was taken to have {len(stacked)} rows, which were joined into names. "
                "If it has not, set header_rows."
            )
            self.warnings.append(warning("header_guessed", message))
        return stacked

    def _grown(self, at: int, count: int) -> range:
        """Returns a header of `count` rows that includes row `at`.

        It usually starts there. But if there is only data below, what looked like titles above are
        taken for the header's top rows.
        """
        rows, top = self._rows, at
        more_below = any(map(self._has_words, rows[at + 1 : at + 2]))
        if not more_below and not has_merged_cells(rows[at], self._body):
            while (
                at - top + 1 < count and top - 1 in self._preamble and not is_comment(rows[top - 1])
            ):
                top -= 1
        return range(top, top + count)

    def _single(self) -> range:
        """Returns the range of a header of one row, or an empty range at the first row of data."""
        rows, header = self._rows, self._options.header
        at = None if header is False else self._names_in_preamble()
        if at is None and header is not False:
            at = self._numbers_under_title()
        if at is not None:
            if self._spaced and at - 1 in self._preamble and self._body.is_header(rows[at - 1]):
                self.warnings.append(skipped_notice(rows[at - 1], "above"))
            return range(at, at + 1)
        # Without a header below it, only a line of words is safely a title.
        titles = self._leading_titles()
        if titles == len(self._filled):
            raise Invalid("The file has no rows of numbers.", "/data")
        first = self._filled[titles]
        if header or (header is None and self._is_odd_header(rows[first])):
            return range(first, first + 1)
        if words := [i for i in self._filled[:titles] if not is_comment(rows[i])]:
            self.warnings.append(skipped_notice(rows[words[-1]], "above"))
        return range(first, first)

    def _names_in_preamble(self) -> int | None:
        """Returns the number of the row in the preamble that names the columns, if one does."""
        rows, body, spaced = self._rows, self._body, self._spaced
        candidates = list(filter(self._has_names, self._preamble))
        plain = [i for i in candidates if not is_comment(rows[i])]
        if plain:
            # Of adjacent candidates the first is the header, since a row above the header would be
            # skipped without a warning. Where spaces separate cells, though, any title with the
            # right number of words is a candidate, so there the later row is preferred.
            at = plain[-1]
            while at - 1 in plain and not (spaced and self._may_follow_title(rows[at])):
                at -= 1
            return at
        if not self._preamble:
            return None
        last = self._preamble[-1]
        if last in candidates:
            return last
        row = rows[last]
        if is_comment(row) or any(map(is_number, row)):
            return None
        if 1 < len(row) == body.used[-1] and body.has_row_names():
            return last
        # Several cells right above the data are names even if they do not fit the rows, which is
        # then an error. Not so where spaces separate cells, since they split a title too.
        names = len(row) != body.width or self._has_words(row)
        adjacent = last + 1 in self._filled
        return last if adjacent and names and not spaced and sum(map(bool, row)) > 1 else None

    def _may_follow_title(self, row: list[str]) -> bool:
        """Returns whether the row could be a header under a title, unlike units or a drawn line."""
        return len(row) > 1 and not is_units(row, self._body) and not is_rule(row)

    def _numbers_under_title(self) -> int | None:
        """Returns the number of the row after the preamble, if it is a header made of numbers.

        The title above it must be blank over the columns of numbers. Padded to the table's width,
        such a title looks like a row with no values, and would itself be taken for the first row.
        """
        if not 0 < len(self._preamble) < len(self._filled):
            return None
        title, at = self._rows[self._preamble[-1]], self._filled[len(self._preamble)]
        if len(self._rows[at]) != self._body.width or any(self._body.numeric_cells(title)):
            return None
        numbers = self._number_row(self._rows[at])
        if not self._options.header:
            return at if is_numeric_header(numbers, self.warnings) else None
        try:
            return at if is_numeric_header(numbers, []) else None
        except Invalid:  # it asks whether this is a header, and the caller has said so
            return at

    def _number_row(self, row: list[str]) -> NumberRow:
        """Returns the row as a `NumberRow`, to be judged against the other rows of data."""
        below = [other for other in self._body.rows if other is not row]
        return NumberRow(row, below, self._body.numeric)

    def _leading_titles(self) -> int:
        """Counts the rows at the start of the preamble that are surely titles or comments."""
        for count, i in enumerate(self._preamble):
            row = self._rows[i]
            if is_comment(row):
                continue
            fits = len(row) == self._body.width and not self._has_words(row)
            numbers = sum(map(is_number, row))
            if fits or self._body.is_header(row) or 2 * numbers >= sum(map(bool, row)):
                return count
        return len(self._preamble)

    def _is_odd_header(self, row: list[str]) -> bool:
        """Returns whether a first row that has numbers among its cells is the header all the same.

        It raises Invalid where the row could be either.
        """
        if len(row) != self._body.width:
            return False
        cells = self._body.numeric_cells(row)
        words = [cell for cell in cells if is_text(cell)]
        if any(map(TYPO.match, words)):
            return False
        if len(words) > sum(map(is_number, cells)):
            return True
        if is_numeric_header(self._number_row(row), self.warnings):
            return True
        if words and not self._body.is_header(row):
            raise Invalid(
                f"The first row has numbers, and also {quote(words[0])} in a column of numbers. If "
                "it names the columns, set header to true; if that cell stands for no value, add "
                f"{quote(words[0])} to empty_values.",
                "/header",
            )
        return False
