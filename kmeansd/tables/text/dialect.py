"""Finds what separates the cells of a line, and splits lines into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kmeansd.base.errors import Invalid, Unreadable
from kmeansd.tables.options import CTRL_A
from kmeansd.tables.table import quote
from kmeansd.tables.text.body import is_labelled_note
from kmeansd.tables.text.spelling import VECTOR, is_number, trimmed

SPACES = " "
WIDE_SPACES = "  "  # two or more, so that a cell may have single ones inside
_PUNCTUATION = (CTRL_A, "\t", ";", "|", ",")  # a tie goes to the one that is rarer inside a cell
_SPACED_CELL = {
    SPACES: re.compile(r'"((?:[^"]|"")*+)"(?![^ \t\r\n])|([^ \t\r\n]+)'),
    WIDE_SPACES: re.compile(r'"((?:[^"]|"")*+)"(?! ?[^ \t\r\n])|([^ \t\r\n]+(?: [^ \t\r\n]+)*+)'),
}
_DIGITS_AND_SIGNS = re.compile(r"[-+]?[0-9][\W0-9]*")
_VECTOR = re.compile(rf"(?=\[\s*+[^\s\]]++\s){VECTOR}+(?:\]|\Z)")

NumberedRow = tuple[int, list[str]]  # the row's line, from 1, and its cells


def is_spaced(delimiter: str) -> bool:
    """Returns whether the delimiter stands for a run of spaces or tabs, not for one character."""
    return delimiter in _SPACED_CELL


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[NumberedRow]:
    """Yields each row's cells, with the number of the line on which the row ends."""
    if is_spaced(delimiter):
        for number, line in enumerate(lines, 1):
            if delimiter == SPACES and line.isascii() and '"' not in line:
                yield number, line.split()
            else:
                cells = _SPACED_CELL[delimiter].findall(line)
                yield number, [bare or quoted.replace('""', '"') for quoted, bare in cells]
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for row in reader:
            last = reader.line_num
            yield last, row
    except csv.Error:
        raise Unreadable(
            f"A cell on line {last + 1} is too long, or opens a quote that is never closed."
        ) from None


class _Fit(NamedTuple):
    """How well a delimiter splits the sample. Fits compare as tuples; greater is better."""

    regular: bool  # nearly all rows with numbers have the same length
    digits: int  # how many end up in numbers: splitting 1,5;2,5 at commas leaves half in `5;2`
    agreeing: int  # rows of the usual length, the header included


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Returns the delimiter that best splits a file's first lines, by trying each candidate.

    `decimal` is the caller's decimal mark, if any. Raises Invalid if commas and spaces fit equally.
    """
    if any("[" in line for line in lines):
        # The spaces inside a vector separate no cells.
        lines = re.findall(r".+\n?|\n", _VECTOR.sub("0", "".join(lines)))
    if 2 * len(unnoted := [line for line in lines if not is_labelled_note(line)]) > len(lines):
        lines = unnoted
    rows = {d: _sample_rows(lines, d) for d in (*_PUNCTUATION, SPACES, WIDE_SPACES)}
    fits = {d: fit for d, split in rows.items() if (fit := _fit(split))}
    # A comma that is the decimal mark separates cells only if the numbers are quoted.
    if decimal == "," and not any('"' in line for line in lines[1:]):
        fits.pop(",", None)
    if any(_is_several_numbers(cell) for row in rows[WIDE_SPACES] for cell in row):
        fits.pop(WIDE_SPACES, None)
    if between_words := _delimiter_of_words(fits, rows):
        return between_words
    best = max((d for d in _PUNCTUATION if d in fits), key=fits.__getitem__, default=None)
    spaced = [d for d in (SPACES, WIDE_SPACES) if d in fits and fits[d].digits]
    spaced = [d for d in spaced if fits[d].regular or not _is_prose(rows[d])]
    spaces = max(spaced, key=lambda d: fits[d].agreeing, default=None)
    if best is None:
        # Without spaces either, there is one column. It still gets a delimiter, so that a row
        # with a stray one is refused.
        return spaces or (";" if decimal == "," else ",")
    if spaces is None or fits[spaces] <= fits[best]:
        return best
    return _punctuation_or_spaces(best, spaces, fits, rows) if fits[best].digits else spaces


def _delimiter_of_words(fits: dict[str, _Fit], rows: dict[str, list[list[str]]]) -> str | None:
    """Returns the punctuation mark, if any, that evenly splits a table with few numbers or none.

    Fits are scored by the numbers that they find, so in such a table a number inside a sentence
    would favour the spaces around it. A rival that is regular still wins, unless the mark makes the
    first line a header of single words.
    """
    marks = [d for d in _PUNCTUATION if d in fits and fits[d].agreeing >= 0.9 * len(rows[d])]
    best = max(marks, key=lambda d: fits[d].agreeing, default=None)
    if best is None or fits[best].regular:
        return None
    rivals = [fit for delimiter, fit in fits.items() if rows[delimiter] != rows[best]]
    if any(rival.agreeing >= fits[best].agreeing for rival in rivals):
        return None
    has_header = len(rows[best][0]) > 1 and all(map(str.isidentifier, rows[best][0]))
    return best if has_header or not any(rival.regular for rival in rivals) else None


def _is_prose(rows: list[list[str]]) -> bool:
    """Returns whether rows that were split at spaces are sentences: their lengths vary, and even
    those with a number are mostly words.
    """
    usual = Counter(map(len, rows)).most_common(1)[0][1]
    cells = [cell for row in rows if any(map(is_number, row)) for cell in row]
    return 2 * usual <= len(rows) and 3 * sum(map(is_number, cells)) < len(cells)


def _punctuation_or_spaces(
    best: str, spaces: str, fits: dict[str, _Fit], rows: dict[str, list[list[str]]]
) -> str:
    """Chooses between `best`, the best punctuation mark, and `spaces`, which scored higher.

    The score alone can mislead: splitting at the spaces inside cells, as in an address, can turn
    more digits into numbers than the true delimiter does.
    """
    if best == "\t":
        return best if fits[best].regular else spaces
    beside_number = re.compile(f"(^|[0-9])[{best}]|[{best}]($|[-0-9])")
    stranded = sum(
        any(beside_number.search(cell) and not is_number(cell) for cell in row)
        for row in rows[spaces]
    )
    if 2 * stranded >= len(rows[spaces]):
        return best
    if best != "," or not fits[best].regular:
        return spaces
    # Lines such as `1,12 kg` can be cut either way. A header settles it, or a second number.
    if fits[best].agreeing != fits[spaces].agreeing:
        return max(best, spaces, key=lambda d: fits[d].agreeing)
    if sum(map(is_number, last := rows[spaces][-1])) > 1:
        return spaces
    raise Invalid(
        f"The line {quote(' '.join(last))} could be split at commas or at spaces. "
        "Set delimiter to ',' or 'space'.",
        "/delimiter",
    )


def _is_several_numbers(cell: str) -> bool:
    return " " in cell and not is_number(cell) and all(map(is_number, cell.split()))


def _sample_rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """Returns the trimmed rows that are not blank, or [] if the delimiter is absent from the lines
    or cannot split them.
    """
    marks = " \t" if is_spaced(delimiter) else delimiter
    if not any(mark in line for line in lines for mark in marks):
        return []
    try:
        return [trimmed(row) for _, row in split_rows(lines, delimiter) if "".join(row).strip()]
    except Unreadable:
        return []


def _fit(rows: list[list[str]]) -> _Fit | None:
    """Scores the rows that one delimiter gave. Returns None if it split no row of data."""
    digits = [sum(sum(map(str.isdigit, cell)) for cell in row if is_number(cell)) for row in rows]
    # A line without letters is no title, so it counts against a delimiter that cannot split it.
    body = [
        row
        for row, count in zip(rows, digits, strict=True)
        if count or (len(row) == 1 and _DIGITS_AND_SIGNS.fullmatch(row[0]))
    ] or rows
    lengths = Counter(map(len, body))
    if max(lengths, default=0) < 2:
        return None
    usual = lengths.most_common(1)[0][0]
    agreeing = sum(len(row) == usual for row in rows)
    if usual == 1:
        # Most lines were left unsplit, so only the digits in the others count for this delimiter.
        return _Fit(False, sum(n for n, r in zip(digits, rows, strict=True) if len(r) > 1), 0)
    # A title may have numbers too, so the count starts at the first row of the usual length.
    start = min(len(body) // 3, next(i for i, row in enumerate(body) if len(row) == usual))
    regular = lengths[usual] >= 0.9 * (len(body) - start) and 2 * len(body) >= len(rows) - 3
    return _Fit(regular and any(digits), sum(digits), agreeing)
