"""Describes the rows of data in a file's first lines, so that the rows above them can be told apart
as titles or headers.
"""

import re
from collections import Counter

from kmeansd.tables.text.spelling import filled_length, is_empty, is_number, is_text

# A cell that begins like a fraction, such as 1.5x, is a mistyped number rather than a name.
TYPO = re.compile(r"[-+]?[0-9]*[.,][0-9]|[-+]?[0-9]+[.,]")
_COMMENT = re.compile(r"(#+|%+|//)(?!N/A)")
_NOTE = re.compile(
    r"(?i)\W{0,3}((data )?sources?|(foot)?notes?|quellen?|fuentes?|fonte|bron|notas?|anmerkung(en)?"
    r"|(last )?updated?) ?:|©|copyright\b"
)


def is_labelled_note(text: str) -> bool:
    """Returns whether a cell or a line calls itself a note, as one that begins `Source:` does."""
    return bool(_NOTE.match(text))


def is_comment(row: list[str]) -> bool:
    return bool(_COMMENT.match(row[0].lstrip()))


def _mostly_numbers(cells: tuple[str, ...]) -> bool:
    """Returns whether the cells have a number, and at least as many numbers as words."""
    others = [cell for cell in cells if not is_number(cell)]
    return len(cells) - len(others) >= max(1, len(others) - sum(map(is_empty, others)))


class Body:
    """What the sample's rows of data have in common. They are taken to be the rows that hold
    numbers.

    `width` is their usual number of cells, and `rows` are those of that width. `used` has the
    positions of the columns that are not all blank, and `numeric` of those that are mostly numbers.
    """

    def __init__(self, rows: list[list[str]]) -> None:
        filled = [row for row in rows if any(row)]
        numbered = [row for row in filled if any(map(is_number, row))] or filled
        numbered = [row for row in numbered if not is_comment(row)] or numbered
        numbered = [row for row in numbered if not is_labelled_note(row[0])] or numbered
        # Titles may hold numbers too, so the first third of the rows has no say in the width,
        # unless there are too few rows to spare them.
        voters = numbered[len(numbered) // 3 :] if len(numbered) > 3 else numbered
        self.width = Counter(map(len, voters)).most_common(1)[0][0]
        self.rows = [row for row in numbered if len(row) == self.width]
        columns = list(zip(*self.rows, strict=True))
        self.used = [j for j, cells in enumerate(columns) if any(cells)]
        self.numeric = [j for j, cells in enumerate(columns) if _mostly_numbers(cells)]

    def numeric_cells(self, row: list[str]) -> list[str]:
        """Returns the row's cells in the columns of numbers, with "" where the row is too short."""
        return [row[j] if j < len(row) else "" for j in self.numeric]

    def is_header(self, row: list[str]) -> bool:
        """Returns whether the row looks like column names.

        It must fit the table's width and, over the columns of numbers, have more words than blanks
        and no number. In a table with no column of numbers, any word will do.
        """
        if len(row) <= self.used[-1] or filled_length(row) > self.width:
            return False
        if not self.numeric:
            return any(map(is_text, row))
        cells = self.numeric_cells(row)
        names = sum(map(is_text, cells))
        # R and pandas leave the first name blank.
        blanks = sum(not row[j] for j in self.numeric if j != self.used[0])
        if names == 1 == len(cells) == len(self.used) and TYPO.match(cells[0]):
            return False
        return names > blanks and not any(map(is_number, cells))

    def is_title(self, row: list[str]) -> bool:
        """Returns whether a row that is not blank looks like a title or a comment.

        A title begins with a word, and either fills few of the columns or has another width than
        the table.
        """
        cells = [cell for cell in row if cell]
        if len(row) == self.width and not any(map(is_text, self.numeric_cells(row))):
            if all(self.numeric_cells(row)):
                return False
        elif is_comment(row):
            return True
        sparse = len(cells) <= max(1, len(self.used) // 2) and len(cells) < len(self.used)
        return is_text(cells[0]) and (sparse or len(row) != self.width)

    def has_row_names(self) -> bool:
        """Returns whether the first column could name the rows: it is text without repeats, or it
        counts up from 0 or 1.

        R's write.table and a printed DataFrame leave such a column out of the header, which is then
        one name short.
        """
        names = [row[0] for row in self.rows]
        if 0 not in self.numeric:
            return len(set(names)) == len(names)
        return len(names) > 1 and any(
            names == [str(i) for i in range(first, first + len(names))] for first in (0, 1)
        )
