"""Reads the numbers of a record that may have been written by anyone."""

from typing import Any

import numpy as np

from kmeansd.engine.runtime.arrays import Floats, Ints

LARGEST = 1e300


def numbers(
    name: str, value: Any, shape: tuple[int, ...], least: float = -LARGEST, most: float = LARGEST
) -> Floats:
    """Returns a field's value as an array. Raises ValueError unless it has this shape and range."""
    try:
        array = np.array(value, float)
        # A matrix with no rows is written as [], which does not say how wide it is.
        array = array.reshape(shape) if array.shape == shape[:1] == (0,) else array
        if array.shape == shape and ((array >= least) & (array <= most)).all():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    count = " × ".join(map(str, shape)) + " numbers" if shape else "a number"
    raise ValueError(f"The model's `{name}` must be {count} from {least:g} to {most:g}.")


def number(name: str, value: Any, least: float, most: float = LARGEST) -> float:
    """Returns a field's value. Raises ValueError unless it is a number in this range."""
    return float(numbers(name, value, (), least, most))


def positions(name: str, value: Any, count: int) -> Ints:
    """Returns a field's value. Raises ValueError unless it lists rising positions below `count`."""
    array = numbers(name, value, (len(value),), 0, count - 1)
    if (array % 1).any() or (np.diff(array) <= 0).any():
        raise ValueError(f"The model's `{name}` must be whole numbers, in rising order.")
    return array.astype(np.intp)
