"""Which jobs can run on shards."""

from kmeansd.base.errors import Invalid
from kmeansd.engine.job.combinations import remedy
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.support import on_shards, unsupported
from kmeansd.options import ColumnOptions

# So few rows are little more than their own sample, and are clustered as an upload is.
MOST_UNSHARDED_ROWS = 1 << 16


def refusal_on_shards(options: Options, columns: ColumnOptions) -> Invalid | None:
    """Returns the error to raise if a table's rows do not fit in memory, or None if shards will do.

    It names the first thing that shards cannot do: a column option, or else a clustering option.
    """
    return _first_refusal(columns) or _first_refusal(options)


def _first_refusal(options: Options | ColumnOptions) -> Invalid | None:
    """Returns the error for the first of these options that shards cannot run, or None."""
    for field, value, _, alternatives in unsupported(options, on_shards):
        what = f"{field}={value}" if alternatives else field
        return refuse_as_too_many(field, what, remedy(alternatives))
    return None


def refuse_as_too_many(field: str, what: str, alternative: str) -> Invalid:
    """Returns the error that `what` needs all rows in memory, pointing at the option `field`."""
    detail = f"{what} needs all rows in one worker's memory, and these are too many."
    return Invalid(f"{detail} {alternative}", f"/{field}")
