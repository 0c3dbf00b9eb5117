"""Latitudes and longitudes, in degrees, as points in space, in kilometres."""

import numpy as np

EARTH_RADIUS = 6371.0088


def to_space(degrees: np.ndarray) -> np.ndarray:
    """From (rows, 2) to (rows, 3). A place is one point, whether at 180° or at -180°."""
    latitudes, longitudes = np.radians(degrees[:, 0]), np.radians(wrapped(degrees[:, 1]))
    from_axis = np.where(np.abs(degrees[:, 0]) == 90, 0, np.cos(latitudes))
    axes = [np.sin(latitudes), from_axis * np.sin(longitudes), from_axis * np.cos(longitudes)]
    return EARTH_RADIUS * np.column_stack(axes)


def to_degrees(points: np.ndarray) -> np.ndarray:
    """The places on the surface above these points."""
    z, y, x = points.T
    radians = np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return np.degrees(radians).round(12)  # The digits beyond are the conversions' rounding.


def wrapped(longitudes: np.ndarray, middle: float = 0) -> np.ndarray:
    """The same meridians, numbered within 180° of `middle`."""
    return longitudes - 360 * np.floor((longitudes - middle + 180) / 360)


def middle_longitude(longitudes: np.ndarray) -> float:
    """The meridian opposite the widest gap, about which the numbering parts no neighbours."""
    ascending = np.unique(wrapped(longitudes))
    gaps = np.diff(ascending, append=ascending[0] + 360)
    widest = gaps.argmax()
    return float(wrapped(ascending[widest] + gaps[widest] / 2 + 180))
