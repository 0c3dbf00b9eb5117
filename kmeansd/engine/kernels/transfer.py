"""Hartigan's moves on dense rows.

A row goes to another cluster if that lowers the SSE, counting the shift that it causes in both
means.
"""

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.rows import Rows, squared_distance, weight_of
from kmeansd.engine.kernels.scores import FAR, Centers, Scratch, approximate_center, score_strip
from kmeansd.engine.kernels.simd import STRIP, splat, store
from kmeansd.engine.kernels.sums import SIZE, WEIGHT, WEIGHT_LOW, Sums, add_listed, recenter
from kmeansd.engine.kernels.tiles import Strips
from kmeansd.engine.runtime.arrays import Floats, Ints


@inline
def _rounding_of(centers: Floats, center: int) -> float:
    """Returns how far rounding may have put a center from the mean that it stands for."""
    square = 0.0
    for column in range(centers.shape[1]):
        square += centers[center, column] ** 2
    return np.sqrt(square) * 2.0**-52


@inline
def _remainder(rows: Rows, row: int, sums: Sums, home: int) -> float:
    """Returns the weight that `home` would have without the row, or 0 if it has no other row."""
    if sums.totals[home, SIZE] < 2:
        return 0.0
    return sums.totals[home, WEIGHT] - weight_of(rows, row) + sums.totals[home, WEIGHT_LOW]


@inline
def _share(rows: Rows, row: int, sums: Sums, cluster: int) -> float:
    """Returns the factor that turns a row's squared distance into its cost of joining a cluster.

    The cost is the rise in SSE, for each unit of the row's weight.
    """
    return sums.totals[cluster, WEIGHT] / (sums.totals[cluster, WEIGHT] + weight_of(rows, row))


@inline
def _move_if_better(
    rows: Rows,
    chosen: Ints,
    index: int,
    centers: Floats,
    sums: Sums,
    home: int,
    target: int,
    cost: float,
) -> bool:
    """Moves row `chosen[index]` to `target` if that surely lowers the SSE. Returns whether it did.

    `cost` is the cost of joining `target`, for each unit of weight. Both clusters' sums and centers
    are updated, but the label is left to the caller.
    """
    row = widen(chosen[index])
    remainder = _remainder(rows, row, sums, home)
    distance = np.sqrt(squared_distance(rows, row, centers, home))
    factor = np.sqrt((remainder + weight_of(rows, row)) / remainder)
    if np.sqrt(cost) >= distance * factor:
        return False
    # A gain that rounding could explain would let rows go back and forth for ever.
    doubt = distance * 1e-13 + _rounding_of(centers, home) + _rounding_of(centers, target)
    if not np.sqrt(cost) < (distance - doubt) * factor:
        return False
    for cluster, sign in ((home, -1.0), (target, 1.0)):
        add_listed(rows, chosen, index, index + 1, centers, sums, cluster, sign)
        recenter(centers, sums, cluster, np.bool_(False))
    return True


@kernel
def transfer_rows(
    rows: Rows,
    chosen: Ints,
    labels: Ints,
    second_nearest: Ints,
    centers: Floats,
    sums: Sums,
    quick: bool,
) -> int:
    """Makes Hartigan's move for each chosen row that gains by it, and returns how many moved.

    A row is tried in every cluster or, if `quick`, only in its `second_nearest`. `labels`,
    `centers` and `sums` are updated in place. `second_nearest` gets the best other cluster tried,
    or the one that the row left.
    """
    moves = 0
    for index in range(chosen.size):
        row = widen(chosen[index])
        home = widen(labels[row])
        if _remainder(rows, row, sums, home) <= 0:
            continue
        target, cost = home, np.inf
        for cluster in (
            range(second_nearest[row], second_nearest[row] + 1) if quick else range(len(centers))
        ):
            if cluster != home:
                joining = _share(rows, row, sums, cluster) * squared_distance(
                    rows, row, centers, cluster
                )
                if joining < cost:
                    target, cost = cluster, joining
        second_nearest[row] = target
        if _move_if_better(rows, chosen, index, centers, sums, home, target, cost):
            labels[row], second_nearest[row] = target, home
            moves += 1
    return moves


@kernel
def transfer_screened_rows(
    rows: Rows,
    chosen: Ints,
    labels: Ints,
    second_nearest: Ints,
    centers: Centers,
    sums: Sums,
    strips: Strips,
    scratch: Scratch,
) -> int:
    """Makes the moves of `transfer_rows`, measuring only the clusters that scores do not rule out.

    Returns how many rows moved. The strips must hold the rows in their own order, and `chosen` must
    ascend.
    """
    exact, k, scored, moves = centers.exact, len(centers.exact), -1, 0
    for center in range(k):
        scratch.needed[center] = center
    for index in range(chosen.size):
        row = widen(chosen[index])
        home = widen(labels[row])
        if _remainder(rows, row, sums, home) <= 0:
            continue
        if row // STRIP != scored:
            scored = row // STRIP
            score_strip(strips, scored, centers, scratch, k, scored)
        target, cost = widen(second_nearest[row]), np.inf
        if target != home:
            cost = _share(rows, row, sums, target) * squared_distance(rows, row, exact, target)
        square = np.float64(strips.squares[row]) * (1 - strips.rounding) - 1e-28
        for cluster in range(k):
            share = _share(rows, row, sums, cluster)
            floor = (scratch.scores[cluster * STRIP + row % STRIP] + square) * share
            if cluster == home or (
                floor > cost * strips.scale**2 and centers.norms[cluster] != FAR
            ):
                continue
            joining = share * squared_distance(rows, row, exact, cluster)
            if joining < cost or (joining == cost and cluster < target):
                target, cost = cluster, joining
        second_nearest[row] = target
        if _move_if_better(rows, chosen, index, exact, sums, home, target, cost):
            labels[row], second_nearest[row] = target, home
            moves += 1
            for cluster in (home, target):
                approximate_center(centers, strips, cluster)
                # The center has moved, so its scores are stale. This one rules nothing out.
                store(scratch.scores, cluster * STRIP, splat(-FAR))
    return moves
