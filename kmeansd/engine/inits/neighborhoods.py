"""Methods that judge a row by the rows within a radius of it."""

import numpy as np

from kmeansd.engine.inits.row_order import spaced_rows
from kmeansd.engine.inits.support.pairwise import map_distances
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.sorts import sorted_copy_bytes
from kmeansd.engine.inits.support.ties import ROUNDING
from kmeansd.engine.inits.ward import ward_means
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats, Ints

RADIUS = InitOption(
    "radius",
    float,
    None,
    "Rows within this distance are neighbors. By default the mean distance between two rows.",
    minimum=0,
)
PEAK_NEIGHBOR_SHARE = 0.02
_RADIUS_PROBES = 500


@register(
    "astrahan",
    family="density",
    source="Astrahan 1970",
    summary="Takes rows from the densest down, skipping those near a center, and merges to k.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N² D)",
    growth="quadratic",
    max_rows=30_000,
    alternative="histogram-scott",
    memory=sorted_copy_bytes,
    options=[
        RADIUS,
        InitOption(
            "separation",
            float,
            None,
            "The least distance between centers, halved while it yields fewer than k. "
            "By default the radius.",
            minimum=0,
        ),
    ],
)
def astrahan(
    points: DensePoints,
    k: int,
    rng: np.random.Generator,
    *,
    radius: float | None,
    separation: float | None,
) -> Floats:
    points = merge_duplicates(points)
    radius = mean_distance(points) if radius is None else radius
    separation = radius if separation is None else separation
    by_density = points.subset(np.argsort(-neighbor_counts(points, radius), kind="stable"))
    centers = np.array(list(spaced_rows(by_density, k, by_density.take(0), separation)))
    return (
        centers if len(centers) <= k else ward_means(DensePoints(centers, None, points.control), k)
    )


@register(
    "density-peaks",
    family="density",
    source="Rodriguez and Laio 2014",
    summary="Takes the rows that are dense and far from any denser row.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N² D)",
    growth="quadratic",
    max_rows=50_000,
    alternative="histogram-scott",
    memory=sorted_copy_bytes,
    options=[
        InitOption(
            "radius",
            float,
            None,
            "Rows within this distance are neighbors. "
            f"By default one that takes in {PEAK_NEIGHBOR_SHARE:.0%} of the rows, on average.",
            minimum=0,
        )
    ],
)
def density_peaks(
    points: DensePoints, k: int, rng: np.random.Generator, *, radius: float | None
) -> Floats:
    points = merge_duplicates(points)
    densities = neighbor_counts(points, _peak_radius(points) if radius is None else radius)
    order = np.argsort(-densities, kind="stable")
    by_density = points.subset(order)

    def to_nearest_denser(rows: Ints, distances: Floats) -> Floats:
        """Returns each row's distance to the nearest earlier one, and infinity for the first."""
        return distances.min(axis=1, where=np.arange(points.rows) < rows[:, None], initial=np.inf)

    scores = densities[order] * map_distances(by_density, to_nearest_denser)
    return by_density.take(np.argsort(-scores, kind="stable")[:k])


def _peak_radius(points: DensePoints) -> float:
    """Returns a radius that takes in about PEAK_NEIGHBOR_SHARE of the rows, on average.

    It is that quantile of the distances between different rows, among a few hundred that are evenly
    spaced in the rows' order.
    """
    probes = points.subset(
        np.linspace(0, points.rows - 1, min(points.rows, _RADIUS_PROBES), dtype=int)
    )
    distances = map_distances(probes, lambda _, distances: distances)
    shares = probes.weights / probes.weights.max()
    weights = np.outer(shares, shares) * (distances > 0)
    if not weights.any():
        return 0.0
    return np.quantile(distances, PEAK_NEIGHBOR_SHARE, weights=weights, method="inverted_cdf")


def mean_distance(points: DensePoints) -> float:
    """Returns the weighted mean distance over all pairs of rows, a row with itself included."""
    shares = points.weights / points.weights.sum()
    return float(shares @ map_distances(points, lambda _, distances: distances @ shares))


def neighbor_counts(points: DensePoints, radius: float) -> Floats:
    """Returns, for each row, the total weight of the rows within `radius`, itself included."""
    reach = radius * (1 + ROUNDING)
    return map_distances(points, lambda _, distances: (distances <= reach) @ points.weights)
