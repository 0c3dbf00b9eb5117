"""Which k can meet a job's size limits, and the arithmetic where none can."""

from dataclasses import replace

from kmeansd.base.errors import Invalid
from kmeansd.engine.job.options import Options
from kmeansd.engine.runtime.arrays import ceil_div


def with_feasible_ks(options: Options, rows: int) -> Options:
    """The options, less any k that cannot meet the limits."""
    limits = options.size_limits
    if limits is None:
        return options
    feasible = limits.feasible_ks(rows)
    ks = [k for k in options.ks if k in feasible]
    if not ks:
        raise _refusal(options, rows, feasible)
    if options.searches_k:
        return replace(options, k_min=ks[0], k_max=ks[-1])
    return options if len(ks) == len(options.ks) else replace(options, k=ks)


def _refusal(options: Options, rows: int, feasible: range) -> Invalid:
    least, most = options.min_size or 0, options.max_size or rows
    if least > most and options.max_size:
        return Invalid(f"min_size, {least:,}, is more than max_size, {most:,}.", "/min_size")
    sums, remedies, field = [], [], "/min_size"
    if too_few := [k for k in options.ks if k * most < rows]:
        k, field = max(too_few), "/max_size"
        sums.append(f"k={k} with max_size={most} holds at most {k:,} × {most:,} = {k * most:,}")
        remedies.append(f"raise max_size to {ceil_div(rows, k):,}")
    if too_many := [k for k in options.ks if k * least > rows]:
        k = min(too_many)
        sums.append(f"k={k} with min_size={least} needs {k:,} × {least:,} = {k * least:,}")
        remedies.append(f"lower min_size to {rows // k:,}")
    if feasible:
        first, last = feasible[0], feasible[-1]
        span = f"k={first}" if first == last else f"a k from {first:,} to {last:,}"
        remedies.append(f"choose {span}")
    return Invalid(
        f"There are {rows:,} rows, but {', and '.join(sums)}. "
        f"To meet the limits, {' or '.join(remedies)}.",
        field,
    )
