"""The rows' loads, in a form that adds up without rounding."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kmeansd.engine.runtime.arrays import Floats, Ints

DIGITS = 15  # of the total of all loads, which float64 holds exactly
_LARGEST_EXACT_POWER = 22  # of ten


@dataclass(frozen=True)
class Loads:
    """What each row asks of its cluster, as a whole number of one unit.

    The unit is `step / scale`, the greatest decimal that divides every load. So 0.1 and 0.2 fit a
    limit of 0.3, and equal loads are all 1. An *amount* is a load in the caller's units.
    """

    units: Floats  # (rows,)
    step: float
    scale: float

    @classmethod
    def of(cls, amounts: Floats) -> "Loads":
        whole_digits = math.floor(math.log10(amounts.sum() or 1)) + 1
        scale = 10.0 ** min(DIGITS - whole_digits, _LARGEST_EXACT_POWER)
        scaled = np.rint(amounts * scale)
        step = float(np.gcd.reduce(scaled.astype(np.int64)) or 1)
        return cls(scaled / step, step, scale)

    @cached_property
    def total(self) -> float:
        return float(self.units.sum())

    @cached_property
    def heaviest(self) -> float:
        return float(self.units.max())

    @property
    def are_equal(self) -> bool:
        return bool((self.units == 1).all())

    def totals(self, labels: Ints, k: int) -> Floats:
        """Returns each cluster's load, in units."""
        return np.bincount(labels, self.units, k)

    def amounts(self, units: Floats | float) -> Floats:
        return np.multiply(units, self.step) / self.scale

    def at_most(self, amounts: Floats) -> Floats:
        """Returns the most units that are not over each amount."""
        scaled = np.rint(amounts * self.scale)
        return (scaled - (scaled / self.scale > amounts)) // self.step

    def at_least(self, amounts: Floats) -> Floats:
        """Returns the fewest units that are not under each amount."""
        return 0.0 - self.at_most(-amounts)
