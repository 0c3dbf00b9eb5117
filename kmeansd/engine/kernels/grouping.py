"""The sort that puts similar rows in the same tile: by center, then second nearest, then gap."""

import numpy as np

from kmeansd.engine.kernels.jit import kernel
from kmeansd.engine.kernels.labels import Labels
from kmeansd.engine.runtime.arrays import Ints

GAP_CLASSES = 16
# A positive float's leading bits are about its logarithm. This shift leaves two classes for each
# doubling of the gap.
GAP_SHIFT = 22


@kernel
def group_rows(
    labels: Labels,
    gap_bits: Ints,
    lowest_class: int,
    seconds: int,
    key_starts: Ints,
    order: Ints,
) -> None:
    """Sorts `order` and `labels.current` in place, by a stable counting sort.

    The key is the label, then the second nearest center modulo `seconds`, which is a power of two,
    then the class of the gap. `gap_bits` is the rows' float32 gaps viewed as int32. A gap's class
    is its leading bits less `lowest_class`, clipped to the GAP_CLASSES classes.

    `key_starts` must hold k × `seconds` × GAP_CLASSES zeros. It, the gaps and
    `labels.second_nearest` are overwritten, as working memory.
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
    """Copies values that are listed by position into `by_row`, where they are listed by row."""
    for position in range(by_row.size):
        by_row[np.uint32(order[position])] = by_position[position]
