"""Checks a request against the shape of its rows and the limits, and makes a `Plan` of it."""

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
from kmeansd.options.clustering import CENTER_FIELDS
from kmeansd.pipeline.limits import NO_LIMITS, Limits, check_limit
from kmeansd.pipeline.name_limit import within_name_limit
from kmeansd.pipeline.rows import Rows

# While a source is loaded, memory holds its shards' tables, the joined table and the matrix.
_COPIES_OF_A_TABLE = 3
# A job must stay cheap to poll, so its options leave out matrices larger than this.
MOST_ECHOED_NUMBERS = 1000


class Size(NamedTuple):
    """The dimensions of a job's rows, which can be known without loading them."""

    rows: int  # for a source, this may be an estimate
    columns: int
    itemsize: int
    weighted: bool
    stored_cells: int | None = None  # None for dense rows
    table_bytes: int = 0  # for a source that is yet to be read: the size of all its columns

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
    earlier: engine.Earlier | None = None  # the clustering that it follows

    def clustering_fields(self) -> dict[str, Any]:
        """Returns the clustering options that apply, with defaults, as the fields of a request."""
        options = self.options
        shown = given_for(ClusteringOptions, options.to_dict())
        if options.k != "auto":
            del shown["k_min"], shown["k_max"]
        if options.initial_centers is not None:
            del shown["init"]
        for name in CENTER_FIELDS:
            centers = shown.get(name)
            if centers is not None and len(centers) * len(centers[0]) > MOST_ECHOED_NUMBERS:
                del shown[name]
        return {name: value for name, value in shown.items() if value is not None}

    def parts(self) -> list[range]:
        """Divides the runs into the parts that workers take."""
        return engine.split_into_parts(self.options, *self.size.shape, self.size.stored_cells)

    def memory_bytes(self) -> int:
        """Estimates the job's peak memory, supposing that it holds all its rows at once."""
        rows, columns, itemsize, weighted, cells, table_bytes = self.size
        clustering = engine.estimate_memory(self.options, rows, columns, itemsize, weighted, cells)
        if self.earlier and cells is None:  # The rows are also encoded as the earlier ones were.
            clustering += rows * (columns + self.earlier.codebook.centers.shape[1] + 4) * 8
        return max(clustering, _COPIES_OF_A_TABLE * table_bytes)

    def runs_on_shards(
        self, memory_bytes: float, limits: Limits = NO_LIMITS, refusal: Invalid | None = None
    ) -> bool:
        """Says whether rows that are not yet in memory are clustered on shards, not loaded whole.

        Shards are used if the job's options allow them, and the rows are very many or do not fit
        within `memory_bytes` and the limits on an upload. If neither way is possible, this raises
        the reason why shards cannot run the job. A caller that already has such a reason passes it
        as `refusal`.
        """
        if self.size.stored_cells is not None:
            # A sparse source is one small file. Its memory is checked once it has been read.
            return False
        refusal = refusal or refusal_on_shards(self.options, self.column_options)
        if not refusal and self.size.rows > MOST_UNSHARDED_ROWS:
            return True
        fits = self._could_be_uploaded(limits) and self.memory_bytes() <= memory_bytes
        if refusal and not fits:
            raise refusal
        return not fits

    def _could_be_uploaded(self, limits: Limits) -> bool:
        """Says whether a table of this size would be within the limits on an upload."""
        size = self.size
        return size.rows <= limits.max_rows and size.table_bytes <= limits.max_expanded_bytes


def plan_rows(
    rows: Rows,
    fields: Mapping[str, Any],
    limits: Limits = NO_LIMITS,
    attributes: Attributes | None = None,
    all_rows: int | None = None,
) -> Plan:
    """Checks a request's fields against the shape of the rows, and returns the plan, with defaults
    filled in.

    If `rows` are only the first rows of a source, `all_rows` is the number of rows to plan for.
    """
    data, size = rows.data, Size.of(rows)
    if all_rows is not None:
        size = size._replace(rows=all_rows)
        data = replace(data, points=np.broadcast_to(0.0, size.shape))
    # `max_center_cells` is only for sparse rows. Dense rows take more memory than their centers,
    # and have limits of their own.
    width = 0 if size.stored_cells is None else size.columns
    most_k = min(limits.max_k, limits.max_center_cells // width) if width else limits.max_k
    ceilings = {"repeats": limits.max_repeats, "k_max": max(2, most_k)}
    options = engine.read_options(
        given_for(ClusteringOptions, fields), data, ceilings, attributes, rows.cell_names
    )
    options = replace(options, of_texts=rows.texts is not None)
    if limits is not NO_LIMITS:
        options = within_name_limit(options, rows.columns or (), attributes, limits.max_name_bytes)
    column_options = ColumnOptions(**given_for(ColumnOptions, fields))
    return Plan(_within_limits(options, width, limits), size, column_options)


def _within_limits(options: engine.Options, sparse_columns: int, limits: Limits) -> engine.Options:
    """Raises Invalid if the options are over a limit, and otherwise returns them.

    If the job chooses its own k, `k_max` is lowered as far as it takes to stay within `max_runs`.
    `sparse_columns` is 0 for dense rows.
    """
    k, runs = max(options.ks), options.runs_total
    check_limit("k", "`k` is", k, "max_k", limits.max_k)
    what, cells = "k times the sparse columns is", k * sparse_columns
    check_limit("k", what, cells, "max_center_cells", limits.max_center_cells)
    what = "The runs over all candidates come to"
    check_limit("repeats", what, runs, "max_runs", limits.max_runs)
    if options.chooses_k:  # Each further k that it tries counts as a run too.
        return replace(options, k_max=min(options.k_max, options.k_min + limits.max_runs - runs))
    return options
