"""Converts between latitudes and longitudes, in degrees, and points in space, in kilometres."""

import numpy as np

EARTH_RADIUS = 6371.0088


def to_space(degrees: np.ndarray) -> np.ndarray:
    """Converts (rows, 2) latitudes and longitudes to (rows, 3) points on the Earth's surface.

    A location always gives the same point, whether its longitude is written as 180° or as -180°,
    and whatever the longitude at a pole.
    """
    latitudes, longitudes = np.radians(degrees[:, 0]), np.radians(wrapped(degrees[:, 1]))
    from_axis = np.where(np.abs(degrees[:, 0]) == 90, 0, np.cos(latitudes))
    axes = [np.sin(latitudes), from_axis * np.sin(longitudes), from_axis * np.cos(longitudes)]
    return EARTH_RADIUS * np.column_stack(axes)


def to_degrees(points: np.ndarray) -> np.ndarray:
    """Returns the latitude and longitude of the location on the surface above each point."""
    z, y, x = points.T
    radians = np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return np.degrees(radians).round(12)  # Further digits are only rounding error.


def wrapped(longitudes: np.ndarray, middle: float = 0) -> np.ndarray:
    """Returns the same longitudes, shifted by whole turns to lie within 180° of `middle`."""
    return longitudes - 360 * np.floor((longitudes - middle + 180) / 360)


def middle_longitude(longitudes: np.ndarray) -> float:
    """Returns the longitude opposite the widest gap between these.

    Given to `wrapped` as `middle`, it puts the jump of 360° into that gap, where it parts no
    neighbours.
    """
    ascending = np.unique(wrapped(longitudes))
    gaps = np.diff(ascending, append=ascending[0] + 360)
    widest = gaps.argmax()
    return float(wrapped(ascending[widest] + gaps[widest] / 2 + 180))
