"""What a request comes to once it has been checked against its rows and the limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from kmeansd import engine
from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import stored_cells
from kmeansd.engine.sharded import MOST_UNSHARDED_ROWS, refusal_on_shards
from kmeansd.options import ClusteringOptions, ColumnOptions, given_for
from kmeansd.pipeline.limits import NO_LIMITS, Limits, check_limit
from kmeansd.pipeline.rows import Rows

# Loading a source holds its shards' tables, the one that joins them, and the matrix.
_COPIES_OF_A_TABLE = 3


class Size(NamedTuple):
    """How large a job's rows are. It is known without holding them."""

    rows: int  # of a source, perhaps an estimate
    columns: int
    itemsize: int
    weighted: bool
    stored_cells: int | None = None  # None for dense rows
    table_bytes: int = 0  # of all a source's columns, which are yet to be read

    @classmethod
    def of(cls, rows: Rows) -> "Size":
        count, columns = rows.points.shape
        weighted = rows.weights is not None
        return cls(count, columns, rows.points.dtype.itemsize, weighted, stored_cells(rows.points))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns


@dataclass(frozen=True)
class Plan:
    """A job's checked options and its size, which decide how and where it runs."""

    options: engine.Options
    size: Size
    column_options: ColumnOptions = field(default_factory=ColumnOptions)

    def parts(self) -> list[range]:
        """Divides the runs into the parts that workers take."""
        return engine.split_into_parts(self.options, *self.size.shape, self.size.stored_cells)

    def memory_bytes(self) -> int:
        """Estimates the memory that the job takes at its peak, if it holds all its rows."""
        rows, columns, itemsize, weighted, cells, table_bytes = self.size
        clustering = engine.estimate_memory(self.options, rows, columns, itemsize, weighted, cells)
        return max(clustering, _COPIES_OF_A_TABLE * table_bytes)

    def runs_on_shards(
        self, memory_bytes: float, limits: Limits = NO_LIMITS, refusal: Invalid | None = None
    ) -> bool:
        """Says whether rows that are not yet in memory are clustered on shards, or loaded whole.

        If neither is possible, it raises the reason why shards cannot run the job. A caller that
        knows such a reason itself gives it as `refusal`.
        """
        if self.size.stored_cells is not None:
            return (
                False  # A sparse source is one small file. Its memory is checked once it is read.
            )
        refusal = refusal or refusal_on_shards(self.options, self.column_options, sparse=False)
        if not refusal and self.size.rows > MOST_UNSHARDED_ROWS:
            return True
        fits = self._could_be_uploaded(limits) and self.memory_bytes() <= memory_bytes
        if refusal and not fits:
            raise refusal
        return not fits

    def _could_be_uploaded(self, limits: Limits) -> bool:
        size = self.size
        return size.rows <= limits.max_rows and size.table_bytes <= limits.max_expanded_bytes


def plan_rows(
    rows: Rows,
    fields: Mapping[str, Any],
    limits: Limits = NO_LIMITS,
    attributes: Attributes | None = None,
    all_rows: int | None = None,
) -> Plan:
    """Checks a request's fields against the shape of the rows, and fills in the defaults.

    With `all_rows`, these rows are only the first of so many.
    """
    data, size = rows.data, Size.of(rows)
    if all_rows is not None:
        size = size._replace(rows=all_rows)
        data = replace(data, points=np.broadcast_to(0.0, size.shape))
    # Dense rows outweigh their centers, and are limited already.
    width = 0 if size.stored_cells is None else size.columns
    most_k = min(limits.max_k, limits.max_center_cells // width) if width else limits.max_k
    ceilings = {"repeats": limits.max_repeats, "k_max": max(2, most_k)}
    options = engine.read_options(given_for(ClusteringOptions, fields), data, ceilings, attributes)
    column_options = ColumnOptions(**given_for(ColumnOptions, fields))
    return Plan(_within_limits(options, width, limits), size, column_options)


def _within_limits(options: engine.Options, sparse_columns: int, limits: Limits) -> engine.Options:
    """Refuses options that are past a limit, and keeps `k=auto` from trying too many k."""
    k, runs = max(options.ks), options.runs_total
    check_limit("k", "`k` is", k, "max_k", limits.max_k)
    what, cells = "k times the sparse columns is", k * sparse_columns
    check_limit("k", what, cells, "max_center_cells", limits.max_center_cells)
    what = "The runs over all candidates come to"
    check_limit("repeats", what, runs, "max_runs", limits.max_runs)
    if options.chooses_k:  # Each other k that it tries is a run too.
        return replace(options, k_max=min(options.k_max, options.k_min + limits.max_runs - runs))
    return options
