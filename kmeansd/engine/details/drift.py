"""Tests whether a batch of rows is distributed like the fitted ones.

A difference counts only if it is both more than chance would give and large enough to matter.
Without the second condition, every large batch would drift.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from kmeansd.base.attributes import Attributes
from kmeansd.base.notices import Notice, warning
from kmeansd.base.wording import listed
from kmeansd.engine.details.baseline import Baseline
from kmeansd.engine.details.distributions import PARTS, Distributions
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints

FEWEST_ROWS = 100
# The most chance that a batch like the fitted rows is found to drift. All its tests share it.
FALSE_ALARMS = 0.01
# The least differences that matter. A normal column that moves by the second gives the first.
LEAST_SHARE_MOVED, LEAST_DEVIATIONS = 0.1, 0.25
UNSEEN_VALUE = "(unseen)"


@dataclass(frozen=True)
class Shift:
    """A column that has shifted. For a category, the means are the shares of one `value`."""

    name: str
    mean_then: float
    mean_now: float
    value: str | None = None


@dataclass(frozen=True)
class Drift:
    """How a batch differs from the fitted rows, as the API gives it."""

    detected: bool
    columns: list[Shift]  # the greatest first
    shares_then: list[float]  # of the rows in each cluster
    shares_now: list[float]

    def warning(self) -> Notice:
        """Returns the warning for a drift that was detected."""
        names = listed([shift.name for shift in self.columns], 5, repr)
        return warning(
            "drift",
            f"These rows differ from the fitted ones in {names or 'the shares of the clusters'}. "
            "Check where they came from, or fit again.",
        )


class _Chance(NamedTuple):
    """What chance alone may do to a comparison of two sets of rows."""

    variance: float  # of the difference between their means, in a column whose variance is 1
    level: float  # the chance of a false alarm that one test may take

    @property
    def share(self) -> float:
        """The most by which two shares, or two distribution functions, differ (Massart 1990)."""
        return math.sqrt(math.log(2 / self.level) * self.variance / 2)

    @property
    def deviations(self) -> float:
        """The most by which two means differ, in standard deviations."""
        return -NormalDist().inv_cdf(self.level / 2) * math.sqrt(self.variance)


def drift_of(
    points: PointSet,
    labels: Ints,
    baseline: Baseline,
    columns: Sequence[str],
    attributes: Attributes | None,
) -> Drift:
    """Compares rows in the data's units, which have these `labels`, with the fitted ones."""
    then = baseline.distributions
    now = Distributions.of(points, attributes, like=then)
    tests = 2 * len(then.watched) + len(then.categories) + 1
    chance = _Chance(1 / then.rows + 1 / now.rows, FALSE_ALARMS / tests)
    shifts = list(_number_shifts(then, now, chance, columns))
    if attributes:
        shifts += _category_shifts(then, now, chance, attributes)
    shifts.sort(key=lambda sized: -sized[0])
    shares = np.bincount(labels, minlength=len(baseline.shares)) / len(labels)
    detected = bool(shifts or _size_of_change(baseline.shares, shares, chance))
    greatest_first = [shift for _, shift in shifts]
    return Drift(detected, greatest_first, baseline.shares.tolist(), shares.tolist())


def _number_shifts(
    then: Distributions, now: Distributions, chance: _Chance, columns: Sequence[str]
) -> Iterator[tuple[float, Shift]]:
    """Yields each column of numbers that has shifted, after its size: 1 for the least that matters.

    The shares below the deciles catch a change of shape, as in Kolmogorov and Smirnov's test.
    The means catch a change in a tail, beyond the deciles.
    """
    moved = np.abs(now.below - then.below).max(axis=0) / PARTS
    # By the larger deviation, so that a few wild cells are not taken for a shift.
    units = np.maximum(then.deviations, now.deviations)
    with np.errstate(over="ignore"):
        deviations = np.abs(now.means - then.means) / np.where(units > 0, units, np.inf)
        sizes = np.maximum(moved / LEAST_SHARE_MOVED, deviations / LEAST_DEVIATIONS)
    shifted = moved > max(LEAST_SHARE_MOVED, chance.share)
    shifted |= deviations > max(LEAST_DEVIATIONS, chance.deviations)
    for each in np.flatnonzero(shifted):
        name = columns[then.watched[each]]
        yield sizes[each], Shift(name, float(then.means[each]), float(now.means[each]))


def _category_shifts(
    then: Distributions, now: Distributions, chance: _Chance, attributes: Attributes
) -> Iterator[tuple[float, Shift]]:
    """Yields each category that has shifted, after its size, with the value that changed most."""
    shares = zip(then.categories, now.categories, strict=True)
    for (name, values), (old, new) in zip(attributes.categories.items(), shares, strict=True):
        if size := _size_of_change(old, new, chance):
            # Where one value has gained what another has lost, name the one that gained.
            most = int((np.abs(new - old) + 1e-4 * np.sign(new - old)).argmax())
            value = [*values, UNSEEN_VALUE][most]
            yield size, Shift(name, float(old[most]), float(new[most]), value)


def _size_of_change(old: Floats, new: Floats, chance: _Chance) -> float:
    """Returns the size of a change in some groups' shares, or 0 if it does not count.

    It is measured by the share of the rows that would have to change groups. Chance moves some in
    every group, so what it would move on average is taken off. A change in a single group counts
    in full.
    """
    gaps, pooled = np.abs(new - old), (old + new) / 2
    by_chance = np.sqrt(pooled * (1 - pooled) * chance.variance * 2 / np.pi)
    moved = float(max((gaps - by_chance).sum() / 2, gaps.max()))
    return moved / LEAST_SHARE_MOVED if moved > max(LEAST_SHARE_MOVED, chance.share) else 0
