"""Applies the rules of `spelling.py` to a whole column of cells at once."""

from collections.abc import Sequence

import polars as pl

from kmeansd.tables.text.spelling import (
    EMPTY_MARKS,
    GROUP_SPACES,
    GROUPED,
    LOOKALIKES,
    PADDING,
    TRAILING_MINUS,
    UNIT,
)

_EMPTY_MARKS = sorted(EMPTY_MARKS)
_NOT_WORDS = "(?i)^(?:inf|infinity|" + "|".join(m for m in _EMPTY_MARKS if m[:1].isalpha()) + ")$"


def are_empty(cells: pl.Series) -> pl.Series:
    """Returns a mask of the cells that are null or spell an empty cell, as `NA` does."""
    return cells.str.to_lowercase().is_in(_EMPTY_MARKS).fill_null(True)


def are_among(cells: pl.Series, spellings: Sequence[str]) -> pl.Series:
    """Returns a mask of the cells that match one of `spellings`, ignoring case and padding."""
    wanted = [spelling.strip(PADDING).lower() for spelling in spellings]
    return cells.str.strip_chars(PADDING).str.to_lowercase().is_in(wanted).fill_null(False)


def mostly_words(cells: pl.Series) -> bool:
    """Returns whether most cells begin with an ASCII letter, not counting `inf`, `NA` and the like.

    This is a quick test that most columns of text pass, and no column of numbers does.
    """
    words = cells.str.contains("^[A-Za-z]") & ~cells.str.contains(_NOT_WORDS)
    return 2 * words.sum() > cells.count()


def trimmed_or_null(text: pl.Series) -> pl.Series:
    """Returns the cells without their padding, with null for those that are then blank."""
    text = text.str.strip_chars(PADDING)
    return masked(text, text == "")


def masked(cells: pl.Series, mask: pl.Series) -> pl.Series:
    """Returns the cells with null wherever `mask` is true."""
    return cells.set(mask.fill_null(False), None) if mask.any() else cells


def undressed(cells: pl.Series, known: pl.Series | None) -> tuple[pl.Series, str]:
    """Rewrites numbers in plain notation. Returns the cells, and the unit that was removed or "".

    Typeset or trailing minus signs, full-width digits, accountants' brackets and Fortran's `D`
    exponents become the usual forms. A currency or percent sign is removed if most cells have one,
    and then only the commonest. Among percentages, a cell without the sign is made unreadable as a
    number. `known` has the column's cells that were parsed as numbers already, if any.
    """
    if not cells.str.contains(
        f"{UNIT}|[{''.join(LOOKALIKES)}]|^[(]|[0-9]-$|[0-9][dD][-+0-9]"
    ).any():
        return cells, ""
    cells = cells.str.replace_many(LOOKALIKES).str.replace(TRAILING_MINUS, "-${1}")
    cells = cells.str.replace(r"^([-+]?[0-9]*\.[0-9]+)[dD]([-+]?[0-9]+)$", "${1}e${2}")
    units = cells.str.extract(f"({UNIT})").drop_nulls()
    unit = units.mode().sort()[0] if 2 * len(units) > cells.count() else ""
    if unit:
        bare = cells.str.replace(rf"^([-+(]?)[{unit}]\s?|\s?[{unit}]([)]?)$", "${1}${2}")
        # Beside 12%, a plain 12 could mean either, so it is made to fail as a typo does.
        cells = bare.zip_with(bare != cells, cells + "?") if unit == "%" else bare
    # Accountants write (1.50) for -1.50. If every cell has brackets, they are labels.
    amounts = r"^\(([0-9][0-9.,]*)\)$"
    if unit or (known is not None and known.count()) or cells.str.contains(r"^[0-9]").any():
        cells = cells.str.replace(amounts, "-${1}")
    return cells, unit


def read_numbers(cells: pl.Series, mark: str) -> pl.Series:
    """Returns the cells as floats, with `mark` as the decimal mark. A cell that is no number is
    null.
    """
    separator = "," if mark == "." else "."
    grouped = cells.str.contains(f"^{GROUPED[mark]}$").fill_null(False)
    if grouped.any():
        cells = cells.str.replace_all(f"[{separator}{GROUP_SPACES}]", "").zip_with(grouped, cells)
    if mark == ",":
        cells = cells.str.replace_many([".", ","], ["?", "."])
    return cells.cast(pl.Float64, strict=False)
