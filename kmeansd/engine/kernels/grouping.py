"""The order that puts like rows in the same tile: by center, then second nearest, then gap."""

import numpy as np

from kmeansd.engine.kernels.jit import kernel
from kmeansd.engine.kernels.labels import Labels
from kmeansd.engine.runtime.arrays import Ints

GAP_CLASSES = 16
GAP_SHIFT = 22  # A positive float's leading bits are its logarithm, here in half octaves.


@kernel
def group_rows(
    labels: Labels,
    gap_bits: Ints,
    lowest_class: int,
    seconds: int,
    key_starts: Ints,
    order: Ints,
) -> None:
    """A stable counting sort of `order` and of the labels. It overwrites the gaps and seconds.

    Second nearest centers count modulo `seconds`, a power of two.
    `key_starts` has k × `seconds` × GAP_CLASSES zeros.
    """
    keys, grouped, each = labels.second_nearest, gap_bits, seconds * GAP_CLASSES
    for position in range(grouped.size):
        gap = min(max((gap_bits[position] >> GAP_SHIFT) - lowest_class, 0), GAP_CLASSES - 1)
        pair = labels.current[position] * seconds + (keys[position] & (seconds - 1))
        keys[position] = pair * GAP_CLASSES + gap
        key_starts[np.uint32(keys[position])] += 1
    start = 0
    for center in range(key_starts.size // each):
        first = start
        for key in range(center * each, (center + 1) * each):
            start, key_starts[np.uint64(key)] = start + key_starts[np.uint64(key)], start
        for position in range(first, start):
            labels.current[np.uint64(position)] = center
    for position in range(grouped.size):
        grouped[np.uint32(key_starts[np.uint32(keys[position])])] = order[position]
        key_starts[np.uint32(keys[position])] += 1
    for position in range(grouped.size):
        order[position] = grouped[position]


@kernel
def ungroup(order: Ints, by_position: Ints, by_row: Ints) -> None:
    for position in range(by_row.size):
        by_row[np.uint32(order[position])] = by_position[position]
