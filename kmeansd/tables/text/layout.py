"""Finds where the table starts in a file's first rows, and whether it has a header."""

import re
from dataclasses import dataclass, field

from kmeansd.base.errors import Invalid, NoRows
from kmeansd.base.notices import Notice
from kmeansd.base.wording import counted
from kmeansd.tables.options import ReadOptions
from kmeansd.tables.text.body import Body
from kmeansd.tables.text.header import (
    is_column_numbers,
    is_descriptions,
    is_rule,
    is_units,
    joined_names,
)
from kmeansd.tables.text.heading import Heading, skipped_notice, uncommented
from kmeansd.tables.text.spelling import (
    FLAGGED,
    VECTOR,
    fewest_elements,
    filled_length,
    is_number,
    is_text,
    trimmed,
)


@dataclass
class Layout:
    """Where a table's data starts, how wide it is, and what its columns are called.

    Rows have `width` cells. Those past the first `needed` are blank in the sample, so a row may
    lack them. `names` is None if there is no header.
    """

    first: int  # the row number, in the sample, of the first row of data
    width: int
    needed: int
    names: list[str] | None = None
    lowest_names: list[str] | None = None  # the lowest row of words in a header of several rows
    header_rows: int = 0
    skipped: int = 0  # how many titles, comments and the like come before the data
    warnings: list[Notice] = field(default_factory=list)
    # The header and the other rows above the data, which recur where files were joined.
    heading: list[list[str]] = field(default_factory=list)
    blank_above: int = 0  # how many blank rows lie between the header and the data


def find_layout(sample: list[list[str]], options: ReadOptions, spaced: bool = False) -> Layout:
    """Works out the layout from a file's first rows, which begin after the caller's `skip_rows`.

    `spaced` says that spaces separate the cells.
    """
    written = [trimmed(row) for row in sample]
    rows = _as_judged(written, options)
    filled = [i for i, row in enumerate(rows) if any(row)]
    if not filled:
        where = f" after the {options.skip_rows:,} of skip_rows" if options.skip_rows else ""
        raise NoRows(f"The file has no rows{where}.", "/skip_rows" if where else "/data")
    body = Body(rows)
    heading = Heading(rows, body, options, spaced)
    header = heading.header()
    layout = Layout(header.stop, body.width, body.used[-1] + 1, warnings=heading.warnings)
    if header.stop > len(rows):
        raise Invalid(f"The file has only {len(rows)} rows. Lower header_rows.", "/header_rows")
    if header:
        names = _names([uncommented(written[i], spaced) for i in header], body)
        _take_header(layout, names, rows, header, body)
        if len(header) > 1:
            lowest = (written[i] for i in reversed(header) if body.is_header(rows[i]))
            layout.lowest_names = next(lowest, None)
    layout.skipped = sum(i < layout.first and i not in header for i in filled)
    above = [i for i in filled if i < layout.first]
    if header and _is_unlike_data(rows[header.start], body):
        layout.heading = [written[i][: filled_length(written[i])] for i in above]
    if header or not above:
        layout.blank_above = layout.first - 1 - max(above, default=-1)
    return layout


def _is_unlike_data(header: list[str], body: Body) -> bool:
    """Returns whether no row of data could equal the header: it has a word, and over the columns of
    numbers no number but years. In a table of words, none of its names may be a value too.
    """
    if not body.numeric:
        others = [row for row in body.rows if row != header]
        is_value = any(
            name == cell for row in others for name, cell in zip(header, row, strict=False)
        )
        return len(header) > 1 and len(others) > 1 and not is_value
    numbers = filter(is_number, body.numeric_cells(header))
    years = all(re.fullmatch("(19|20)[0-9]{2}", cell) for cell in numbers)
    return years and any(map(is_text, header))


def _as_judged(rows: list[list[str]], options: ReadOptions) -> list[list[str]]:
    """Returns the rows with their unusual cells simplified, for the rules that look for the header.

    A vector or a flagged value becomes a plain number, and any of the caller's `empty_values` that
    is a word becomes NA.
    """
    flags = any(":" in row for row in rows)
    marks = {mark.strip().lower() for mark in options.empty_values or () if is_text(mark.strip())}

    def judged(cell: str) -> str:
        is_list = cell[:1] == "[" and re.fullmatch(rf"{VECTOR}\]?", cell)
        if is_list and len(cell.strip("[]").split()) >= fewest_elements(cell):
            return "0.5"
        if flags and (flagged := re.match(FLAGGED, cell)):
            return flagged[1] or ":"
        return "NA" if marks and cell.lower() in marks else cell

    return [
        list(map(judged, row)) if marks or flags or "[" in "".join(row) else row for row in rows
    ]


def _names(header: list[list[str]], body: Body) -> list[str]:
    """Returns the column names that the header's rows give.

    If the header is one name short because the first column holds row names, "" is put in front.
    """
    names = header[0] if len(header) == 1 else joined_names(header, body)
    return ["", *names] if len(names) == body.used[-1] and body.has_row_names() else names


def _take_header(
    layout: Layout, names: list[str], rows: list[list[str]], header: range, body: Body
) -> None:
    """Records the header in `layout`, and moves `layout.first` past any blank rows, drawn lines,
    units, descriptions or column numbers under it.
    """
    if len(names) < layout.needed:
        raise Invalid(
            f"The header has {counted(len(names), 'name')}, but the rows have "
            f"{layout.needed:,} cells. If commas are decimal marks, quote the numbers or separate "
            "them with semicolons. To do without the names, set header to false.",
            "/header",
        )
    layout.needed = max(layout.needed, filled_length(names))
    layout.width = max(layout.width, layout.needed)
    layout.names = (names + [""] * layout.width)[: layout.width]
    layout.header_rows = len(header)
    for row in rows[header.stop :]:
        explains = is_units(row, body) or is_descriptions(row, body) or is_column_numbers(row, body)
        if explains and row is not rows[-1]:
            layout.warnings.append(skipped_notice(row, "under the header of"))
        elif any(row) and not is_rule(row):
            break
        layout.first += 1
