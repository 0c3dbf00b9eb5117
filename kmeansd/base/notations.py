"""Declares the ways in which a column's cells may stand for numbers: as ranks, dates or amounts.

A recipe keeps one for each such column. `kmeansd/tables/columns/` reads cells by them, and the
profile writes numbers back.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

# What a number in a column of dates counts. A spreadsheet's days are from 1899-12-30, and the other
# days, seconds and milliseconds from 1970-01-01.
DateNumbers = Literal[
    "days", "spreadsheet", "seconds", "milliseconds", "yyyymmdd", "yyyymm", "years"
]


@dataclass(frozen=True)
class Ranks:
    """Words that stand for their positions in `words`, from 0.

    A cell matches a word whatever its case and the spaces at its ends. Any other cell is refused,
    unless it spells an empty one or no opinion, as `Don't know` does.
    """

    words: list[str]

    def word(self, rank: float) -> str:
        """Returns the word that is nearest to a rank, such as a mean."""
        return self.words[min(max(round(rank), 0), len(self.words) - 1)]


@dataclass(frozen=True)
class Dates:
    """Dates, which stand for days from 1970-01-01 in UTC. A time of day adds a fraction.

    A field is None if the fitted table had no cell that it bears on. New rows then decide it.
    """

    day_first: bool | None = None  # whether 03/04/2025 is in April
    numbers: DateNumbers | None = None

    def word(self, days: float) -> str:
        """Returns the date, as in 2025-03-04."""
        return str(np.datetime64(math.floor(days + 1e-9), "D"))


@dataclass(frozen=True)
class Amounts:
    """Numbers with a currency, a unit or a suffix, such as `€1.2M` or `72 kg`.

    The unit is dropped, a suffix multiplies, and a percentage is a fraction.
    """

    unit: str  # "" if the cells have only suffixes
    decimal: str = "."


Notation = Ranks | Dates | Amounts
_KINDS: dict[str, type[Notation]] = {"ranks": Ranks, "dates": Dates, "amounts": Amounts}


def notation_to_record(notation: Notation) -> dict[str, Any]:
    kind = next(name for name, each in _KINDS.items() if isinstance(notation, each))
    return {"kind": kind, **asdict(notation)}


def notation_from_record(record: Mapping[str, Any]) -> Notation:
    fields = dict(record)
    return _KINDS[fields.pop("kind")](**fields)
