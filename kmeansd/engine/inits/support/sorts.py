"""The registry's facts for a method that sorts all rows at once."""

from typing import Any

from kmeansd.engine.runtime.sorting import MAX_SORTED_ROWS


def sorted_copy_bytes(rows: int, columns: int) -> int:
    """Returns the memory for the sorted rows, two working copies, and a few numbers a row."""
    return rows * (28 * columns + 160)


# The facts of a method that begins with `merge_duplicates` and does nothing slower.
MERGES_ROWS: dict[str, Any] = {
    "order_invariant": True,
    "growth": "loglinear",
    "max_rows": MAX_SORTED_ROWS,
    "memory": sorted_copy_bytes,
}
