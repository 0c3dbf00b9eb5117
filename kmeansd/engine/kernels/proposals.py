"""Hartigan's moves in two steps: approximate scores propose a cluster, and float64 decides."""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.rows import (
    Rows,
    fetch_row,
    load_center,
    load_row,
    squared_distance,
    store_center,
    weight_of,
)
from kmeansd.engine.kernels.scores import INACTIVE, Centers, Scratch, score_bytes, score_strip
from kmeansd.engine.kernels.simd import LANES, STRIP, gather, lesser, load, select, splat, store
from kmeansd.engine.kernels.tiles import Strips
from kmeansd.engine.runtime.arrays import Floats, Ints

HOMELESS = -1  # the label of a row that is in no cluster
# A proposal that falls short of a gain by up to this factor is measured too, since the means have
# moved since it was made.
REACH = 1.01
# A row may not leave its cluster with less than this share of the weight, since the running mean
# would lose too many digits.
LEAST_REMAINDER = 1e-6


class Proposals(NamedTuple):
    """Each row's cluster, and the other cluster that it would cost least to join, by position."""

    labels: Ints  # (positions,)
    targets: Ints  # (positions,)
    to_home: Floats  # (positions,): the approximate squared distance, in the strips' units
    to_target: Floats  # (positions,): the same


class Means(NamedTuple):
    """Clusters kept as running means, which are quick to update but gather rounding error."""

    centers: Floats  # (k, columns)
    weights: Floats  # (k,)
    sizes: Ints  # (k,)


@kernel
def propose_moves(
    strips: Strips,
    centers: Centers,
    shares: Floats,
    proposals: Proposals,
    scratch: Scratch,
    start: int,
    stop: int,
) -> None:
    """Fills `proposals` with a target, and both distances, for strips `start` to `stop`.

    The target is the other cluster that is cheapest to join. Joining costs the squared distance
    times the cluster's entry in `shares`, which is n / (n + 1) for a cluster of n rows.
    """
    for center in range(shares.size):
        scratch.needed[center] = center
    for strip in range(start, stop):
        first = strip * STRIP
        if strips.packing == 4:
            score_bytes(strips, strip, centers, scratch, shares.size, strip + 1)
        else:
            score_strip(strips, strip, centers, scratch, shares.size, strip + 1)
        squares, labels = load(strips.squares, first), load(proposals.labels, first)
        to_home, least, targets = splat(np.float32(0)), splat(INACTIVE), splat(np.int32(0))
        for center in range(shares.size):
            squared = load(scratch.scores, center * STRIP) + squares
            to_home = select(labels == center, squared, to_home)
            costs = select(labels == center, INACTIVE, squared * shares[center])
            targets = select(costs < least, center, targets)
            least = lesser(costs, least)
        store(proposals.targets, first, targets)
        store(proposals.to_home, first, to_home)
        store(proposals.to_target, first, least / gather(shares, targets))


@inline
def _shift_mean(rows: Rows, row: int, means: Means, cluster: int, sign: float) -> None:
    """Adds a row to a cluster's mean, weight and size, or with a `sign` of -1 takes it out."""
    weight = sign * weight_of(rows, row)
    means.weights[cluster] += weight
    means.sizes[cluster] += int(sign)
    step = weight / means.weights[cluster]
    for column in range(0, rows.columns, LANES):
        mean = load_center(means.centers, cluster, column)
        mean = mean + (load_row(rows, row, column) - mean) * step
        store_center(means.centers, cluster, column, mean)


@inline
def _break_even(means: Means, home: int, target: int, weight: float) -> float:
    """Returns the ratio of squared distances, `target`'s over `home`'s, below which a move gains.

    It is 0 if the row must stay, because it is the last in its cluster or has nearly all the
    weight.
    """
    remainder = 1 - weight / means.weights[home]
    if means.sizes[home] < 2 or remainder < LEAST_REMAINDER:
        return 0.0
    return (1 + weight / means.weights[target]) / remainder


@kernel
def make_moves(
    rows: Rows, order: Ints, proposals: Proposals, means: Means, positions: Ints
) -> None:
    """Moves each row at `positions` to its proposed target, if it is HOMELESS or the move gains.

    The rows are taken in turn, and a gain is checked in float64 against the means as they then
    stand. `means` and `proposals.labels` are updated. `order` gives the row at each position.
    """
    for index in range(positions.size):
        fetch_row(rows, widen(order[positions[min(index + 2, positions.size - 1)]]))
        position = positions[index]
        row, home = widen(order[position]), widen(proposals.labels[position])
        target = widen(proposals.targets[position])
        if home != HOMELESS:
            ratio = _break_even(means, home, target, weight_of(rows, row))
            if proposals.to_target[position] > proposals.to_home[position] * ratio * REACH:
                continue
            to_target = squared_distance(rows, row, means.centers, target)
            if not to_target < squared_distance(rows, row, means.centers, home) * ratio:
                continue
            _shift_mean(rows, row, means, home, -1.0)
        _shift_mean(rows, row, means, target, 1.0)
        proposals.labels[position] = target
