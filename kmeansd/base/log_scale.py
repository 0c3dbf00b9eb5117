"""The log scale of `log_columns`: y = sign(x) · ln(1 + |x| / knee).

It is a logarithm well above the knee and a straight line below, so it takes zeros and negative
values. The knee comes from the column's own values, so a change of units changes nothing.
"""

import numpy as np

# The knee is this quantile of the magnitudes that are not 0. Their least would put the zeros far
# from all the rest, if a single cell held a rounding error.
_KNEE_QUANTILE = 0.05
# The least knee, by which the largest cell can still be divided.
LEAST_KNEE = 1e-150


def knee_of(values: np.ndarray, weights: np.ndarray | None = None) -> float:
    """Returns the knee for a column. Empty cells, and rows that weigh nothing, do not count."""
    weights = np.ones(len(values)) if weights is None else weights
    counted = np.isfinite(values) & (values != 0) & np.isfinite(weights) & (weights > 0)
    if not counted.any():
        return 1.0
    knee = np.quantile(
        np.abs(values[counted]), _KNEE_QUANTILE, weights=weights[counted], method="inverted_cdf"
    )
    return max(float(knee), LEAST_KNEE)


def to_log(values: np.ndarray, knee: float) -> np.ndarray:
    return np.sign(values) * np.log1p(np.abs(values, dtype=np.float64) / knee)


def from_log(logs: np.ndarray, knee: float) -> np.ndarray:
    return np.sign(logs) * np.expm1(np.abs(logs)) * knee
