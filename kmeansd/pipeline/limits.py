"""The bounds that an operator puts on a job."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

from kmeansd.base.errors import Invalid

if TYPE_CHECKING:
    from kmeansd.tables import TableLimits


@dataclass(frozen=True)
class Limits:
    """The largest job that is accepted. A field is named as its setting, and unbounded by default.

    A job with a `source` stores them, so that the worker applies those of the API that took it.
    """

    max_k: int = sys.maxsize
    max_repeats: int = sys.maxsize
    max_runs: int = sys.maxsize
    max_center_cells: int = sys.maxsize
    max_rows: int = sys.maxsize
    max_columns: int = sys.maxsize
    max_sparse_columns: int = sys.maxsize
    max_expanded_bytes: int = sys.maxsize

    def for_tables(self) -> "TableLimits":
        """Returns those that the readers apply to a file."""
        from kmeansd.tables import TableLimits

        return TableLimits(
            self.max_expanded_bytes, self.max_rows, self.max_columns, self.max_sparse_columns
        )


NO_LIMITS = Limits()


def check_limit(field: str, what: str, value: float, name: str, limit: float) -> None:
    """Refuses the request's `field` if `value` is past the limit whose setting is `name`.

    `what` begins the message, as in "`k` is".
    """
    if value > limit:
        detail = f"{what} {value:,.10g}, past this service's limit of {limit:,.10g}"
        raise Invalid(f"{detail} (KMEANSD_{name.upper()}).", f"/{field}")
