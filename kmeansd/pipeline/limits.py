"""Defines the limits that an operator puts on a job."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from kmeansd.base.embedding_names import TF_IDF
from kmeansd.base.errors import EmbeddingUnavailable, Invalid

if TYPE_CHECKING:
    from kmeansd.tables import TableLimits


@dataclass(frozen=True)
class Limits:
    """The limits on the size of a job. Each is named after its setting, and unbounded by default.

    A job with a `source` stores them, so that the worker applies the limits of the API that
    accepted the job.
    """

    max_k: int = sys.maxsize
    max_repeats: int = sys.maxsize
    max_runs: int = sys.maxsize
    max_center_cells: int = sys.maxsize
    max_name_bytes: int = sys.maxsize
    max_rows: int = sys.maxsize
    max_columns: int = sys.maxsize
    max_sparse_columns: int = sys.maxsize
    max_expanded_bytes: int = sys.maxsize
    embedding_models: Sequence[str] | None = None  # None allows any

    def check_embedding(self, name: str) -> None:
        """Raises Invalid unless the operator offers the embedding."""
        if self.embedding_models is not None and name not in (TF_IDF, *self.embedding_models):
            offered = ", ".join(dict.fromkeys([*self.embedding_models, TF_IDF]))
            reason = f"This service offers {offered} (KMEANSD_EMBEDDING_MODELS)."
            raise EmbeddingUnavailable(name, reason)

    def for_tables(self) -> "TableLimits":
        """Returns the limits that apply to reading a table."""
        from kmeansd.tables import TableLimits

        return TableLimits(
            self.max_expanded_bytes, self.max_rows, self.max_columns, self.max_sparse_columns
        )


NO_LIMITS = Limits()


def check_limit(field: str, what: str, value: float, name: str, limit: float) -> None:
    """Raises Invalid for the request's `field` if `value` is over `limit`.

    `name` is the limit's setting, such as "max_k". `what` begins the message, as in "`k` is".
    """
    if value > limit:
        detail = f"{what} {value:,.10g}, past this service's limit of {limit:,.10g}"
        raise Invalid(f"{detail} (KMEANSD_{name.upper()}).", f"/{field}")
