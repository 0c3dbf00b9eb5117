"""Recognizes headers of several rows, and the rows of units or descriptions under a header."""

import re
from collections.abc import Sequence
from itertools import pairwise

from kmeansd.base.errors import Invalid
from kmeansd.tables.table import quote
from kmeansd.tables.text.body import Body, is_comment
from kmeansd.tables.text.numeric_header import NumberRow
from kmeansd.tables.text.spelling import FLAGGED, filled_length, is_empty, is_number, is_text

_MOST_ROWS = 5
_RULE = re.compile(r"[-=:+_ ]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[$€£%]|°[CFK]?|USD|EUR|GBP|[kcmµ]?[mgl][²³23]?(/\w+)?|m?s|min|h|k?Hz|[kh]?Pa|ppm"
)


def is_rule(row: list[str]) -> bool:
    """Returns whether the row is a drawn line, such as `---` or `====` in each filled cell."""
    return all(_RULE.fullmatch(cell) and len(cell) > 2 for cell in row if cell)


def is_units(row: list[str], body: Body) -> bool:
    """Returns whether the row has only units, such as `kg`, over the columns of numbers."""
    cells = [cell for cell in body.numeric_cells(row) if not is_empty(cell)]
    return bool(cells) and all(_UNIT.fullmatch(cell) and is_text(cell) for cell in cells)


def is_descriptions(row: list[str], body: Body) -> bool:
    """Returns whether the row describes the columns of numbers in words, mostly different ones for
    each. A census or a survey tool writes such a row under its codes.
    """
    cells = body.numeric_cells(row)
    worded = all(is_text(cell) and re.search(r"[^\W\d]{3}|^Id", cell) for cell in cells)
    phrases = not all(cell.islower() for cell in cells)  # unlike `not tested`
    return len(set(cells)) > max(1, len(cells) // 2) and worded and phrases and _is_words(row, body)


def is_column_numbers(row: list[str], body: Body) -> bool:
    """Returns whether the row just numbers the columns, as printed tables do: 1, 2, 3 or (1), (2),
    (3).

    What tells it from data is that the first column is text in every other row.
    """
    cells, first = [row[j] for j in body.used if j < len(row)], body.used[0]
    counts = [cell.strip("()") for cell in cells] == [str(j + 1) for j in range(len(body.used))]
    over_words = all(is_text(other[first]) for other in body.rows if other is not row)
    return counts and len(cells) > 2 and len(body.rows) > 2 and over_words


def has_merged_cells(row: list[str], body: Body) -> bool:
    """Returns whether a cell of the row seems to span several columns of numbers.

    A merged cell is saved with blanks after it, or is repeated.
    """
    cells = _name_cells(row, body)
    return any(left and right in ("", left) for left, right in pairwise(cells))


def stacked_header(
    rows: list[list[str]], tops: Sequence[int], body: Body, ask: bool
) -> range | None:
    """Returns the row numbers of a header of several rows that begins at one of `tops`, or None.

    A row that could as well be data is taken for data. With `ask`, the closest cases raise Invalid,
    so that the caller must set `header_rows`.
    """
    for top in tops:
        if not _may_be_top(rows, top, body):
            continue
        end = top + 1
        while end < min(len(rows) - 1, top + _MOST_ROWS) and _continues(rows, top, end, body, ask):
            end += 1
        following = next((row for row in rows[end:] if any(row)), [])
        later_header = end < len(rows) and not any(rows[end]) and body.is_header(following)
        if end > top + 1 and not later_header:
            is_titled = end == top + 2 and _is_title_of(rows, top, body)
            return None if is_titled else range(top, end)
    return None


def joined_names(rows: list[list[str]], body: Body) -> list[str]:
    """Returns one name for each column, by joining its cells in the header's rows from the top
    down.

    A merged cell counts in every column that it spans.
    """
    width = max(body.width, *map(filled_length, rows))
    *levels, last = rows = [(row + [""] * width)[:width] for row in rows]
    parts: list[list[str]] = [[] for _ in last]
    begins = [not j or (j in body.numeric) != (j - 1 in body.numeric) for j in range(width)]
    for depth, level in enumerate(rows):
        merged = ""
        for j, cell in enumerate(level):
            divided = any(below[j] for below in rows[depth + 1 :])
            if cell or begins[j] or not divided:
                merged = cell if divided else ""
            begins[j] = begins[j] or (bool(cell) and cell != level[j - 1])
            if (part := cell or merged) and part not in parts[j][-1:]:
                parts[j].append(part)
    names = [" ".join(column) for column in parts]
    if levels and _is_index_names(last, body):
        return [own or name for own, name in zip(last, names, strict=True)]
    return names


def _name_cells(row: list[str], body: Body) -> list[str]:
    """Returns the row's cells over the columns of numbers, from the first that is filled."""
    cells = body.numeric_cells(row)
    return cells[next((j for j, cell in enumerate(cells) if cell), len(cells)) :]


def _is_words(row: list[str], body: Body) -> bool:
    """Returns whether the row has words, and no numbers, over the columns of numbers."""
    cells = body.numeric_cells(row)
    values = any(is_number(cell) or re.match(FLAGGED, cell) for cell in cells)
    return any(map(is_text, cells)) and not values


def _number_row(rows: list[list[str]], at: int, body: Body) -> NumberRow:
    """Returns row `at`, padded to the table's width, ready to compare with the data below."""
    below = [row for row in rows[at + 1 :] if len(row) == body.width and any(map(is_number, row))]
    return NumberRow((rows[at] + [""] * body.width)[: body.width], below, body.numeric)


def _may_be_top(rows: list[list[str]], at: int, body: Body) -> bool:
    """Returns whether row `at` could be the first of a header of several rows: it has words, years,
    or merged cells above words.
    """
    row = rows[at]
    if is_comment(row) or filled_length(row) > body.width or not any(row[body.used[0] + 1 :]):
        return False
    over_words = has_merged_cells(row, body) and any(
        _is_words(below, body) for below in rows[at + 1 : at + 2]
    )
    return _is_words(row, body) or over_words or _number_row(rows, at, body).years


def _is_index_names(row: list[str], body: Body) -> bool:
    """Returns whether the row is filled, but blank over the columns of numbers, the table's first
    column aside. pandas gives the names of a pivot table's index such a row of their own.
    """
    return any(row) and not any(row[j] for j in body.numeric if j < len(row) and j != body.used[0])


def _may_have_index(levels: list[list[str]], body: Body) -> bool:
    """Returns whether these header rows could be a pandas pivot table's, judging by their top left
    corner. pandas leaves it blank, or names each level there.
    """
    corner = ["".join(level[: body.used[0] + 1]) for level in levels]
    named = all(corner) and len(set(corner)) == len(corner) and has_merged_cells(levels[0], body)
    return named or not corner[0]


def _continues(rows: list[list[str]], top: int, at: int, body: Body, ask: bool) -> bool:
    """Returns whether row `at` is one more row of the header that begins at `top`.

    The signs are merged cells in the row above, a first cell that lacks the label that the rows of
    data have, a row of index names below, and numbers that look like names. With `ask`, a row that
    could be either raises Invalid.
    """
    above, row, first = rows[at - 1], rows[at], body.used[0]
    if not any(row) or filled_length(row) > body.width or is_rule(row) or is_units(row, body):
        return False
    has_index = _may_have_index(rows[top:at], body)
    if _is_index_names(row, body):
        return at > top + 1 and has_index and any(map(is_text, row))
    merged = has_merged_cells(above, body)
    numbers = _number_row(rows, at, body)
    label, labels = numbers.row[first], [other[first] for other in numbers.below]
    repeated = merged and is_text(label) and [label] == above[first : first + 1]
    unlabelled = (not label or repeated) and all(labels) and label not in labels
    over_index = has_index and _is_index_names(rows[at + 1], body)
    if _is_words(row, body):
        return unlabelled or over_index or (merged and len({*_name_cells(row, body)} - {""}) > 1)
    if not numbers.values:
        return False
    if numbers.years:
        return merged or unlabelled or over_index
    if not merged:
        return False
    if sum([unlabelled, over_index, numbers.patterned, numbers.far]) > 1:
        return True
    if ask and unlabelled and numbers.whole and numbers.ordered and "" in _name_cells(above, body):
        raise Invalid(
            f"The row {quote(', '.join(row))} could be data or more of the header. Set header_rows "
            f"to {at - top} if it is data, or header_rows to {at - top + 1} if it is not.",
            "/header_rows",
        )
    return False


def _is_title_of(rows: list[list[str]], top: int, body: Body) -> bool:
    """Returns whether row `top` is only a title, above names that are complete without it."""
    title, names = rows[top], rows[top + 1]
    cells = body.numeric_cells(names)
    if not all(cells) or not body.is_title(title):
        return False
    alone = sum(map(bool, title)) == 1 and len(set(cells)) == len(cells)
    return body.is_header(names) or (alone and _number_row(rows, top + 1, body).years)
