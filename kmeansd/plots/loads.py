"""Draws each cluster's load against its limits, as a panel of the clusters plot."""

import numpy as np
from matplotlib.axes import Axes

from kmeansd.engine import Result
from kmeansd.plots.canvas import INK, use_whole_tick_labels
from kmeansd.plots.colors import PALETTE

_MOST_NUMBERED = 20


def draw_loads(axes: Axes, result: Result, styles: np.ndarray) -> None:
    """Draws a bar for each load, with a solid line at its upper limit and a dotted at its lower."""
    assert result.loads is not None
    k = result.k
    clusters = np.arange(k)
    axes.bar(clusters, result.loads, 0.7, color=[PALETTE[style] for style in styles], linewidth=0)
    for limit, style in ((result.max_load, "solid"), (result.min_load, "dotted")):
        if limit is not None:
            axes.hlines(limit, clusters - 0.5, clusters + 0.5, INK, linestyle=style, linewidth=1.2)
    # A limit that stands for none at all must not flatten the bars.
    top = min(axes.get_ylim()[1], 4 * result.loads.max() or 1)
    axes.set(xlabel="cluster", ylabel="load", xlim=(-0.6, k - 0.4), ylim=(0, top))
    if k <= _MOST_NUMBERED:
        axes.set_xticks(clusters)
    else:
        axes.locator_params(axis="x", integer=True)
    axes.grid(False, axis="x")
    use_whole_tick_labels(axes.yaxis)


def loads_note(result: Result) -> str:
    """Returns the sentence that says how to read the panel."""
    limits = {"a line at max_load": result.max_load, "dots at min_load": result.min_load}
    marks = " and ".join(mark for mark, limit in limits.items() if limit is not None)
    return f"Bars are the loads, with {marks}." if marks else "Bars are the loads."
