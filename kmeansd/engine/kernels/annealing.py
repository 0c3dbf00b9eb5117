"""The kernel that packs rows with loads into clusters, by simulated annealing.

A row moves to another of its few choices. If that breaks a limit, a row of that cluster may move on
in the same step, to the first row's cluster or to a third. A cluster may break its limits for a
fine, whose rate rises while it does and falls while it does not (Yagiura, Ibaraki and Glover 2004).
"""

import math
from typing import NamedTuple

import numpy as np

from kmeansd.engine.kernels.atomics import atomic_read
from kmeansd.engine.kernels.choices import LOAD, SIZE
from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.runtime.arrays import Floats, Ints


class Movers(NamedTuple):
    """The rows that may move. Those in one cluster are linked in a ring."""

    loads: Floats  # (movers,)
    clusters: Ints  # (movers, width): each one's choices
    costs: Floats  # (movers, width)
    slots: Ints  # (movers,): which of its choices each is in
    best_slots: Ints  # (movers,): the same, in the best packing so far
    after: Ints  # (movers,): the next in its ring
    before: Ints  # (movers,)
    heads: Ints  # (k,): one of each cluster's movers, or -1


class Ledger(NamedTuple):
    """The clusters' totals, limits and fines. The first index is `LOAD` or `SIZE`."""

    totals: Floats  # (2, k), over all rows
    least: Floats  # (2, k)
    most: Floats  # (2, k)
    prices: Floats  # (2, k): for each unit; positive at an upper limit and negative at a lower
    rates: Floats  # (2, k): what each unit beyond a limit is fined, on top of the price
    surcharges: Floats  # (2,): the units that are added to any breach, so that a slight one counts


class Schedule(NamedTuple):
    """How the annealing cools. A sweep tries one move for each mover."""

    temperature: float
    cooling: float  # its factor from one sweep to the next
    warm_sweeps: int  # After these it is 0, and no rate falls.
    most_sweeps: int
    calm_sweeps: int  # It ends after this many cold ones in a row, within the limits, move no row.
    rise: float  # a rate's factor after a sweep that ends with the limit broken
    fall: float  # its factor after any other
    least_rates: Floats  # (2,)
    reach: float  # No second row is sought for a move that loses more than this at the prices.
    partners: int  # how many rows are tried as the second


@inline
def _uniform(state: Ints) -> float:
    """Returns a number above 0 and below 1, by Knuth's linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.float64(np.int64(state[0] >> np.uint64(12))) + 0.5) / 2.0**52


@inline
def _fine_of(ledger: Ledger, kind: int, cluster: int, change: float) -> float:
    """Returns the fine on a cluster's load or size, if that changed by this much."""
    at = np.uint64(kind), np.uint64(cluster)
    total = ledger.totals[at] + change
    if total > ledger.most[at]:
        beyond, price = total - ledger.most[at], ledger.prices[at]
    elif total < ledger.least[at]:
        beyond, price = ledger.least[at] - total, -ledger.prices[at]
    else:
        return 0.0
    return beyond * max(price, 0.0) + (beyond + ledger.surcharges[kind]) * ledger.rates[at]


@inline
def _fine(ledger: Ledger, cluster: int, load: float, rows: float) -> float:
    """Returns a cluster's fine, if it gained this load and this many rows."""
    return _fine_of(ledger, LOAD, cluster, load) + _fine_of(ledger, SIZE, cluster, rows)


@inline
def _join_ring(movers: Movers, mover: int, cluster: int) -> None:
    head = movers.heads[cluster]
    if head < 0:
        movers.heads[cluster] = movers.after[mover] = movers.before[mover] = mover
    else:
        last = movers.before[head]
        movers.after[mover], movers.before[mover] = head, last
        movers.after[last] = movers.before[head] = mover


@inline
def _move(movers: Movers, ledger: Ledger, mover: int, slot: int) -> None:
    """Moves a mover to another of its choices."""
    home, target = movers.clusters[mover, movers.slots[mover]], movers.clusters[mover, slot]
    after, before = movers.after[mover], movers.before[mover]
    movers.after[before], movers.before[after] = after, before
    movers.heads[home] = -1 if after == mover else after
    _join_ring(movers, mover, target)
    movers.slots[mover] = slot
    ledger.totals[LOAD, home] -= movers.loads[mover]
    ledger.totals[LOAD, target] += movers.loads[mover]
    ledger.totals[SIZE, home] -= 1
    ledger.totals[SIZE, target] += 1


@inline
def _best_partner(
    movers: Movers, ledger: Ledger, home: int, target: int, load: float, limit: float, tries: int
) -> tuple[int, int]:
    """Finds the best row to leave `target`, as a row with this load comes to it from `home`.

    Returns that mover and its new slot. The mover is -1 unless its change in cost, and the change
    in all fines, add up to less than `limit`.
    """
    chosen, chosen_slot = -1, 0
    limit += _fine(ledger, home, 0.0, 0.0) + _fine(ledger, target, 0.0, 0.0)
    home_without = _fine(ledger, home, -load, -1.0)
    first = partner = widen(movers.heads[target])
    for _ in range(tries if first >= 0 else 0):
        own = movers.loads[partner]
        base = _fine(ledger, target, load - own, 0.0) - movers.costs[partner, movers.slots[partner]]
        for slot in range(movers.clusters.shape[1]):
            third, change = (
                widen(movers.clusters[partner, slot]),
                base + movers.costs[partner, slot],
            )
            if third == target:
                continue
            if third == home:
                change += _fine(ledger, home, own - load, 0.0)
            elif change + home_without < limit:
                change += home_without + (
                    _fine(ledger, third, own, 1.0) - _fine(ledger, third, 0.0, 0.0)
                )
            else:
                continue
            if change < limit:
                chosen, chosen_slot, limit = partner, slot, change
        partner = widen(movers.after[partner])
        if partner == first:
            break
    movers.heads[target] = partner  # The next search goes on from here.
    return chosen, chosen_slot


@inline
def _try_move(
    movers: Movers, ledger: Ledger, schedule: Schedule, mover: int, slot: int, allowed: float
) -> bool:
    """Makes a move, alone or with a partner, if costs and fines rise by less than `allowed`."""
    now, load = movers.slots[mover], movers.loads[mover]
    home, target = widen(movers.clusters[mover, now]), widen(movers.clusters[mover, slot])
    change = movers.costs[mover, slot] - movers.costs[mover, now]
    at_home = _fine(ledger, home, -load, -1.0) - _fine(ledger, home, 0.0, 0.0)
    at_target = _fine(ledger, target, load, 1.0) - _fine(ledger, target, 0.0, 0.0)
    if change + (at_home + at_target) >= allowed:
        priced = change + load * (ledger.prices[LOAD, target] - ledger.prices[LOAD, home])
        relief = min(at_home, 0.0) + min(at_target, 0.0)
        if max(at_home, at_target) <= 0 or priced + relief > allowed + schedule.reach:
            return False
        # The margin is for rounding, by which two rows could trade places for ever.
        limit = allowed - change - 1e-9 * abs(change)
        partner, its_slot = _best_partner(
            movers, ledger, home, target, load, limit, schedule.partners
        )
        if partner < 0:
            return False
        _move(movers, ledger, partner, its_slot)
    _move(movers, ledger, mover, slot)
    return True


@inline
def _adjust_rates(ledger: Ledger, schedule: Schedule, fall: float) -> float:
    """Raises the rates of broken limits and lowers the others.

    Returns the most by which a load is beyond its limit, or infinity if any size is.
    """
    worst = 0.0
    for kind in range(2):
        for cluster in range(ledger.totals.shape[1]):
            at = kind, cluster
            beyond = max(ledger.totals[at] - ledger.most[at], ledger.least[at] - ledger.totals[at])
            rate = ledger.rates[at] * (schedule.rise if beyond > 0 else fall)
            ledger.rates[at] = max(rate, schedule.least_rates[kind])
            if beyond > 0:
                worst = max(worst, beyond if kind == LOAD else np.inf)
    return worst


@kernel
def anneal(movers: Movers, ledger: Ledger, schedule: Schedule, random: Ints, stopped: Ints) -> None:
    """Leaves in `movers.best_slots` the cheapest packing that it meets within the limits.

    If it meets none, that is the one that comes closest. `movers.heads` must hold -1, and `random`
    is the generator's state, one uint64. It returns early if `stopped` is set.
    """
    count, width = movers.clusters.shape
    for mover in range(count):
        _join_ring(movers, mover, movers.clusters[mover, movers.slots[mover]])
    temperature, calm, least_breach, least_cost = schedule.temperature, 0, np.inf, np.inf
    for sweep in range(schedule.most_sweeps):
        warm = sweep < schedule.warm_sweeps
        breach, cost = _adjust_rates(ledger, schedule, schedule.fall if warm else 1.0), 0.0
        for mover in range(count):
            cost += movers.costs[mover, movers.slots[mover]]
        if breach < least_breach or (breach == least_breach and cost <= least_cost):
            least_breach, least_cost = breach, cost
            for mover in range(count):
                movers.best_slots[mover] = movers.slots[mover]
        calm = 0 if warm or breach else calm + 1
        if calm > schedule.calm_sweeps:
            return
        for mover in range(count):
            if atomic_read(stopped, 0):
                return
            # The better choices are drawn more often. Once all is calm, each has its turn.
            slot = (calm - 1) % (width - 1) if calm else int(_uniform(random) ** 2 * (width - 1))
            slot += slot >= movers.slots[mover]
            allowed = -temperature * math.log(_uniform(random)) if warm else 0.0
            if _try_move(movers, ledger, schedule, mover, slot, allowed):
                calm = 0
        temperature *= schedule.cooling
