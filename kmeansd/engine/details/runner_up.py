"""Finds each row's nearest center other than its own, under any metric."""

import numpy as np

from kmeansd.engine.algorithms import OBJECTIVES
from kmeansd.engine.codebook import Codebook
from kmeansd.engine.details.batches import encoded_batches
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

NO_CENTER = -1


def runners_up(
    codebook: Codebook, rows: Floats, labels: Ints, control: Control
) -> tuple[Ints, Floats]:
    """Returns the nearest center but for the one in `labels`, and each row's distance to it.

    `rows` are in the data's units. With only one center, these are NO_CENTER and NaN.
    """
    seconds, distances = np.full(len(labels), NO_CENTER, np.int32), np.full(len(labels), np.nan)
    if len(codebook.centers) == 1:
        return seconds, distances
    for batch, points in encoded_batches(codebook, rows, control):
        seconds[batch], distances[batch] = _nearest_other(codebook, points, labels[batch])
        if codebook.attributes and codebook.metric == "euclidean":
            unseen = codebook.unseen_squares(rows[batch])
            distances[batch] = np.hypot(distances[batch], np.sqrt(unseen))
    return seconds, distances


def _nearest_other(codebook: Codebook, points: PointSet, labels: Ints) -> tuple[Ints, Floats]:
    """Does the work of `runners_up` on encoded rows, with the kernels that find a nearest center.

    It halves the centers, and measures the rows of each half to the other half. Then it does the
    same within each half. So a row meets every center but its own just once.
    """
    objective = OBJECTIVES[codebook.metric]
    seconds, least = np.zeros(len(labels), np.int32), np.full(len(labels), np.inf)
    pending = [(range(len(codebook.centers)), np.arange(len(labels)))]
    while pending:
        centers, rows = pending.pop()
        lower, upper = centers[: len(centers) // 2], centers[len(centers) // 2 :]
        is_lower = labels[rows] < upper.start
        for own, other, members in (lower, upper, rows[is_lower]), (upper, lower, rows[~is_lower]):
            if not len(members):
                continue
            others = codebook.centers[other.start : other.stop]
            found = objective.label(points.subset(members), others)
            numbers, distances = found.labels + other.start, found.distances()
            # On a tie the lower number wins, as it does for a label.
            tied = (distances == least[members]) & (numbers < seconds[members])
            wins = tied | (distances < least[members])
            seconds[members[wins]], least[members[wins]] = numbers[wins], distances[wins]
            if len(own) > 1:
                pending.append((own, members))
    return seconds, least
