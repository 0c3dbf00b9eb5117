"""Puts a run's centers in their places, where a cluster's number has a meaning.

Fixed centers come first, and under a list of limits cluster i has limit i.
"""

import numpy as np

from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.job.options import Options
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.refinements.fixed_centers import search_around, with_fixed_first
from kmeansd.engine.runtime.arrays import Floats, Ints, lexicographic_order


def arranged(
    points: PointSet,
    centers: Floats,
    options: Options,
    fixed: Floats | None,
    search: np.random.Generator | None,
) -> Floats:
    """Returns the centers to run the algorithm from, given some that were found without limits.

    With the generator `search`, it also looks for better places beside the fixed centers.
    """
    if fixed is not None:
        centers = with_fixed_first(points, centers, fixed)
        if search is not None:
            centers = search_around(points, centers, len(fixed), search)
    return (
        centers[_matched_to_limits(points, centers, options)] if options.listed_limits else centers
    )


def _matched_to_limits(points: PointSet, centers: Floats, options: Options) -> Ints:
    """Returns the order in which the free centers that draw the most get the highest limits."""
    first, order, listed = options.fixed_count, np.arange(len(centers)), options.listed_limits
    loads = (
        points.loads.units if points.loads and listed.keys() & {"min_load", "max_load"} else None
    )
    drawn = np.bincount(nearest(points, centers)[0], loads, len(centers))
    by_limit = np.lexsort([limit[first:] for limit in listed.values()])
    order[first + by_limit] = first + np.argsort(drawn[first:], kind="stable")
    return order


def final_order(centers: Floats, options: Options) -> Ints:
    """Returns the order of a result's centers: the fixed ones, and then the others, sorted."""
    first = options.fixed_count
    return np.concatenate([np.arange(first), first + lexicographic_order(centers[first:])])


def interchangeable(options: Options, k: int) -> Ints:
    """Returns a number for each cluster, the same for those that may change places.

    Those are the free clusters that have equal limits.
    """
    fixed = np.minimum(np.arange(k), options.fixed_count)
    traits = np.column_stack([fixed, *options.listed_limits.values()])
    return np.unique(traits, axis=0, return_inverse=True)[1]
