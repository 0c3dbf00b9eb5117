"""Keeps the values of k that can meet a job's limits, and refuses what arithmetic rules out.

Each refusal shows the arithmetic, and says what would do.
"""

import math
from collections.abc import Container
from dataclasses import replace

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.wording import amount
from kmeansd.engine.assignment.load_limits import LoadLimits
from kmeansd.engine.job.options import Options
from kmeansd.engine.points.loads import Loads
from kmeansd.engine.runtime.arrays import Floats, ceil_div

# Sums and quotients of decimal amounts may be off by this factor.
_NEARLY = 1 - 1e-15


def with_feasible_ks(options: Options, rows: int, loads: Floats | None) -> Options:
    """Returns the options without any k that cannot meet the limits, or raises if none can.

    `loads` is None if the rows have none, or if they are not yet known.
    """
    if options.fixed_count:
        options = _holding_fixed_centers(options)
    if limits := options.size_limits:
        # Only fixed centers can outnumber the rows, and there is then one k, as with a list.
        if options.listed_limits.keys() & {"min_size", "max_size"} or options.fixed_count > rows:
            least, most, _ = limits.for_rows(rows, options.ks[0])
            _check_lists("size", least, most, rows, f"There are {rows:,} rows")
        elif narrowed := _narrowed(options, feasible := limits.feasible_ks(rows)):
            options = narrowed
        else:
            raise _no_k_for_sizes(options, rows, feasible)
    if options.load_limits and loads is not None:
        options = _carrying(options, options.load_limits, Loads.of(loads))
    return options


def _narrowed(options: Options, feasible: Container[int]) -> Options | None:
    """Returns the options with only the feasible k, or None if that leaves none."""
    ks = [k for k in options.ks if k in feasible]
    if not ks:
        return None
    if options.chooses_k:
        return replace(options, k_min=ks[0], k_max=ks[-1])
    return options if len(ks) == len(options.ks) else replace(options, k=ks)


def _holding_fixed_centers(options: Options) -> Options:
    count, most = options.fixed_count, max(options.ks)
    if narrowed := _narrowed(options, range(count, most + 1)):
        return narrowed
    raise Invalid(
        f"The {count:,} fixed_centers count in k, which is at most {most:,}. "
        f"Set k to {count:,} or more.",
        "/k",
    )


def _carrying(options: Options, limits: LoadLimits, loads: Loads) -> Options:
    """Returns the options with only the k that can carry the loads, or raises if none can."""
    k, total = max(options.ks), float(loads.amounts(loads.total))
    least, most = limits.least(k), limits.most(k)
    if (heaviest := float(loads.amounts(loads.heaviest))) > most.max():
        raise Invalid(
            f"One row has a load of {amount(heaviest)}, but no cluster may hold more than "
            f"{amount(most.max())}. Raise max_load to {amount(heaviest)}, or split that row.",
            "/max_load",
        )
    if options.size_limits:
        _check_loads_against_sizes(options, least, most, loads)
    if options.listed_limits.keys() & {"min_load", "max_load"}:
        _check_lists("load", least, most, total, f"The loads add up to {amount(total)}")
        return options
    if least[0] > most[0]:
        message = f"min_load, {amount(least[0])}, is more than max_load, {amount(most[0])}."
        raise Invalid(message, "/min_load")
    first = max(1, math.ceil(total / most[0] * _NEARLY))
    last = min(total / least[0] / _NEARLY if least[0] else math.inf, max(k, len(loads.units)))
    if not (narrowed := _narrowed(options, feasible := range(first, int(last) + 1))):
        raise _no_k_for_loads(options, least[0], most[0], loads, feasible)
    enough = _fewest_clusters(loads, min(most[0], total))
    return _narrowed(narrowed, range(enough, k + 1)) or narrowed


def _fewest_clusters(loads: Loads, max_load: float) -> int:
    """Returns a number of clusters below which whole rows cannot fit.

    A cluster holds only so many of the m heaviest rows, whatever m is.
    """
    units = np.sort(loads.units[loads.units > 0])[::-1]
    each = np.maximum(loads.at_most(np.array(max_load)) // units, 1)
    return int(np.ceil(np.arange(1, len(units) + 1) / each).max(initial=1))


def _check_loads_against_sizes(options: Options, least: Floats, most: Floats, loads: Loads) -> None:
    """Refuses a limit on a cluster's load that no rows could meet, in a number that it may have."""
    assert options.size_limits
    rows, units = len(loads.units), np.sort(loads.units)
    fewest, most_rows, _ = options.size_limits.for_rows(rows, len(least))
    lightest = loads.amounts(np.append(0, units.cumsum())[fewest])
    heaviest = loads.amounts(np.append(0, units[::-1].cumsum())[most_rows])
    for cluster in np.flatnonzero(lightest > most)[:1]:
        raise Invalid(
            f"The {fewest[cluster]:,} lightest rows add up to {amount(lightest[cluster])}, "
            f"more than max_load, {amount(most[cluster])}. Raise that, or lower min_size.",
            "/max_load",
        )
    for cluster in np.flatnonzero(heaviest < least)[:1]:
        raise Invalid(
            f"The {most_rows[cluster]:,} heaviest rows add up to {amount(heaviest[cluster])}, "
            f"less than min_load, {amount(least[cluster])}. Lower that, or raise max_size.",
            "/min_load",
        )


def _check_lists(kind: str, least: Floats, most: Floats, total: float, fact: str) -> None:
    """Refuses limits for each cluster, on its "size" or "load", that cannot hold the total."""
    if (room := math.fsum(most)) < total * _NEARLY:
        raise Invalid(
            f"{fact}, but max_{kind} adds up to {amount(room)}. "
            f"Raise it by {total - room:,.10g} in all, or add a cluster.",
            f"/max_{kind}",
        )
    if (need := math.fsum(least)) * _NEARLY > total:
        raise Invalid(
            f"{fact}, but min_{kind} adds up to {amount(need)}. "
            f"Lower it by {need - total:,.10g} in all.",
            f"/min_{kind}",
        )
    for cluster in np.flatnonzero(least > most)[:1]:
        raise Invalid(
            f"For cluster {cluster}, min_{kind}, {amount(least[cluster])}, is more than "
            f"max_{kind}, {amount(most[cluster])}.",
            f"/min_{kind}",
        )


def _no_k_for_sizes(options: Options, rows: int, feasible: range) -> Invalid:
    """Returns the error for size limits that no k meets, with the arithmetic and the remedies."""
    least, most = options.min_size or 0, options.max_size or rows
    assert isinstance(least, int) and isinstance(most, int)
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
    return _ruled_out(f"There are {rows:,} rows", sums, remedies, feasible, field)


def _no_k_for_loads(
    options: Options, least: float, most: float, loads: Loads, feasible: range
) -> Invalid:
    """Returns the error for load limits that no k meets, with the arithmetic and the remedies."""
    sums, remedies, field = [], [], "/min_load"
    # A total is a whole number of units, so a limit between two such numbers would be no remedy.
    if too_few := [k for k in options.ks if k < feasible.start]:
        k, field = max(too_few), "/max_load"
        sums.append(f"k={k} holds at most {k:,} × {amount(most)} = {amount(k * most)}")
        enough = float(loads.amounts(math.ceil(loads.total / k)))
        remedies.append(f"raise max_load to at least {amount(enough)}")
    if too_many := [k for k in options.ks if k >= feasible.stop and least]:
        k = min(too_many)
        sums.append(f"k={k} needs {k:,} × {amount(least)} = {amount(k * least)}")
        enough = float(loads.amounts(loads.total // k))
        remedies.append(f"lower min_load to at most {amount(enough)}")
    total = float(loads.amounts(loads.total))
    return _ruled_out(f"The loads add up to {amount(total)}", sums, remedies, feasible, field)


def _ruled_out(
    fact: str, sums: list[str], remedies: list[str], feasible: range, field: str
) -> Invalid:
    """Returns the error that sets `sums` against a fact, and offers the remedies or another k."""
    if feasible:
        first, last = feasible[0], feasible[-1]
        span = f"k={first}" if first == last else f"a k from {first:,} to {last:,}"
        remedies = [*remedies, f"choose {span}"]
    return Invalid(
        f"{fact}, but {', and '.join(sums)}. To meet the limits, {' or '.join(remedies)}.", field
    )
