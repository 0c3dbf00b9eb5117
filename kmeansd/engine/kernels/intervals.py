"""The best way to cut sorted values into intervals, when each costs its SSE plus a penalty.

An interval's SSE is built up by merging smaller intervals, from terms that are all positive.
Differences of running sums would be quicker, but lose all their digits beside a remote or a heavy
value.
"""

from typing import NamedTuple

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.runtime.arrays import Floats, Ints

# Costs that differ by less than this share of the SSE count as a tie.
SSE_ROUNDING = 2.0**-48

# An interval's weight, one of its values, its mean less that value, and its SSE.
Summary = tuple[float, float, float, float]


class Line(NamedTuple):
    """Distinct values in rising order, and a segment tree of `Summary`s whose leaves they are."""

    values: Floats  # (n,)
    weights: Floats  # (n,)
    tree: Floats  # (n + 1, 4): node i sums up nodes 2i and 2i + 1, and node n + i is value i


class Prefixes(NamedTuple):
    """The best intervals found so far for each prefix of the values. Entry i is for the first i."""

    sse: Floats  # (n + 1,)
    counts: Ints  # (n + 1,)
    last_starts: Ints  # (n + 1,): where the last interval starts


@inline
def _merge(one: Summary, other: Summary) -> Summary:
    """Returns the summary of two intervals taken together."""
    heavy, light = (one, other) if one[0] >= other[0] else (other, one)
    weight = heavy[0] + light[0]
    share, gap = light[0] / weight, (light[1] - heavy[1]) + (light[2] - heavy[2])
    sse = heavy[3] + (light[3] + heavy[0] * share * gap * gap)
    return weight, heavy[1], heavy[2] + share * gap, sse


@inline
def _value(line: Line, index: int) -> Summary:
    """Returns the summary of the single value at `index`."""
    return line.weights[index], line.values[index], 0.0, 0.0


@inline
def _node(line: Line, node: int) -> Summary:
    """Returns the summary at a node of the tree, which may be a leaf."""
    if node >= line.values.size:
        return _value(line, node - line.values.size)
    return line.tree[node, 0], line.tree[node, 1], line.tree[node, 2], line.tree[node, 3]


@kernel
def build_tree(line: Line) -> None:
    """Fills `line.tree` from the values and their weights."""
    for node in range(line.values.size - 1, 0, -1):
        for field, number in enumerate(_merge(_node(line, 2 * node), _node(line, 2 * node + 1))):
            line.tree[node, field] = number


@inline
def _summarize(line: Line, start: int, stop: int) -> Summary:
    """Returns the summary of values `start` to `stop`, of which there must be at least one."""
    summary = _value(line, start)
    low, high = line.values.size + start + 1, line.values.size + stop
    while low < high:
        if low & 1:
            summary = _merge(summary, _node(line, low))
        if high & 1:
            summary = _merge(summary, _node(line, high - 1))
        low, high = (low + 1) >> 1, high >> 1
    return summary


@inline
def _try_starts(line: Line, best: Prefixes, penalty: float, stop: int, low: int, high: int) -> None:
    """Tries each start from `high` down to `low`, inclusive, for a prefix's last interval.

    The prefix is the first `stop` values. Its entry in `best` is replaced if a start does better.
    """
    summary = _summarize(line, high, stop)
    least, count, chosen = best.sse[stop], widen(best.counts[stop]), widen(best.last_starts[stop])
    for start in range(high, low - 1, -1):
        if start < high:
            summary = _merge(summary, _value(line, start))
        sse = best.sse[start] + summary[3]
        # Penalties are kept out of the sums, where they could drown the SSE.
        excess = sse - least + penalty * (best.counts[start] + 1 - count)
        # In doubt the later start wins, since it bounds those of shorter prefixes from above.
        if excess < (SSE_ROUNDING if start > chosen else -SSE_ROUNDING) * sse:
            least, count, chosen = sse, best.counts[start] + 1, start
    best.sse[stop], best.counts[stop], best.last_starts[stop] = least, count, chosen


@kernel
def extend_prefixes(line: Line, best: Prefixes, penalty: float, first: int, last: int) -> None:
    """Solves the prefixes of up to `last` values in `best`, given those of up to `first`.

    A longer prefix's last interval never starts earlier than a shorter one's. So the starts found
    for a solved prefix, and for one that lies a power of two ahead, bound the start for the prefix
    halfway between them. That makes n log n tries in all.
    """
    size = line.values.size
    for solved in range(first, last):
        widest = step = solved & -solved if solved else 1 << 31
        while step:
            if solved + step <= size:
                low, high = widen(best.last_starts[solved]), solved
                if step == widest:  # The prefix ahead has already tried the earlier starts.
                    low = max(low, solved - step + 1)
                elif solved + 2 * step <= size:
                    high = max(low, widen(best.last_starts[solved + 2 * step]))
                _try_starts(line, best, penalty, solved + step, low, high)
            step >>= 1
