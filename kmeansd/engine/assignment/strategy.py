"""The choice of shortcuts for finding the labels. It changes the time taken, and never a label."""

from typing import NamedTuple

from kmeansd.engine.kernels.llvm import CPU_FEATURES
from kmeansd.engine.kernels.simd import STRIP
from kmeansd.engine.runtime.arrays import ceil_div

SLACK_CELLS = 1 << 25  # the most float32 cells that the slack may take


class Strategy(NamedTuple):
    """The shortcuts that an assignment of dense rows takes."""

    bounded: bool = False  # keep bounds, to skip centers that cannot win
    grouped: bool = False  # sort similar rows into the same tile, where they can share bounds
    height: int = 1  # strips in a tile
    packed: bool = False  # make the first pass in int16
    measured: bool = False  # measure how far own centers recede, and charge that, not their drift


def worth_packing(columns: int) -> bool:
    """Returns whether rows this wide are better scored in int16 than in float32 on this CPU."""
    # Only x86 multiplies int16 faster than float32.
    return 16 <= columns <= 4096 and "+avx2" in CPU_FEATURES


def fast_packings(columns: int) -> list[int]:
    """Returns the packings worth trying for scores that need no error bound, the fastest first.

    A packing is the number of columns in 32 bits: 4 for bytes, 2 for int16 and 1 for float32.
    """
    if not worth_packing(columns):
        return [1]
    return [4, 2, 1] if "+avx512vnni" in CPU_FEATURES else [2, 1]


def choose_strategy(rows: int, columns: int, k: int) -> Strategy:
    """Returns the strategy for rows that will be assigned again and again, as in Lloyd's loop."""
    strips = ceil_div(rows, STRIP)
    packed = k >= 8 and worth_packing(columns)
    # With few centers and columns, a pass costs little more than keeping its bounds would.
    if k < 4 or k * (columns + 8) < 128 or strips < 2 * k**0.5:
        return Strategy(packed=packed)
    per_cluster = strips / k
    # The narrower the rows, the more strips it takes to outweigh the upkeep of a tile's bounds.
    height = max(min(8, STRIP // columns, int(per_cluster) // 6), ceil_div(strips * k, SLACK_CELLS))
    return Strategy(True, per_cluster >= 1, height, packed, measured=columns >= 16 and k >= 32)


def choose_for_one_pass(columns: int, k: int) -> Strategy:
    """Returns the strategy for rows that will be assigned only once, which keeps no bounds.

    Packing is one more step over the rows, to round them, which a single pass repays only with many
    centers.
    """
    return Strategy(packed=k >= 32 and worth_packing(columns))


def worth_threads(rows: int, columns: int, k: int) -> bool:
    """Returns whether runs of this size gain by running side by side, on a thread each.

    Tiny ones would spend their time fighting for the GIL.
    """
    return rows * (columns + 8) * (k + 16) >= 5_000_000
