"""Draws the flows of rows from the earlier clusters to the new ones, as bands between two bars."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kmeansd.base.wording import counted
from kmeansd.engine.measures.profile_wording import share
from kmeansd.plots.canvas import INK, add_heading, is_compact, plain
from kmeansd.plots.colors import PALETTE

_MOST_CLUSTERS = 24  # on each side
_BAR = 0.035  # its width, where the bands' length is 1


def draw_changes(figure: Figure, changes: Mapping[str, Any]) -> None:
    """Draws the old clusters on the left and the new on the right, in the order of their numbers.

    Of many clusters, it shows those between which the most rows have moved.
    """
    every, clusters, compact = _flows(changes), changes["clusters"], is_compact(figure)
    flows = _shown(every)
    ended = changes["ended"] if len(flows) == len(every) else []
    olds = sorted({*flows[:, 0].tolist(), *ended[:_MOST_CLUSTERS]})
    news = sorted(set(flows[:, 1].tolist()))
    figure.set_figheight(max(figure.get_figheight(), 1.6 + 0.34 * max(len(olds), len(news))))
    axes = figure.subplots()
    total = max(flows[:, 2].sum(), 1)
    left, right = (_tops(side, flows[:, [j, 2]], total) for j, side in enumerate([olds, news]))

    for old in olds:
        rows = flows[flows[:, 0] == old, 2].sum()
        label = f"{old}: {rows:,}" + (", ended" if old in changes["ended"] else "")
        _draw_bar(axes, -_BAR, left[old], rows / total, old, label)
    for new in news:
        rows, cluster = flows[flows[:, 1] == new, 2].sum(), clusters[new]
        name = f" {plain(cluster['name'], 10 if compact else 24)}" if "name" in cluster else ""
        status = "" if cluster["status"] == "continues" else f", {cluster['status']}"
        _draw_bar(axes, 1, right[new], rows / total, new, f"{new}{name}: {rows:,}{status}")
    x = np.linspace(0, 1, 33)
    for old, new, rows in sorted(flows.tolist()):
        top = left[old] + (right[new] - left[old]) * x * x * (3 - 2 * x)
        color, alpha = PALETTE[old % len(PALETTE)], 0.2 if old == new else 0.65
        axes.fill_between(x, top, top + rows / total, color=color, alpha=alpha, linewidth=0)
        left[old] += rows / total
        right[new] += rows / total
    axes.set_xlim(-_BAR, 1 + _BAR)
    axes.invert_yaxis()
    axes.set_axis_off()

    note = (
        "The new rows, by the earlier model's labels on the left and the new labels on the right. "
        "The darker bands changed their label."
    )
    if len(flows) < len(every):
        note += f" Only {len(flows):,} of {counted(len(every), 'flow')} are shown and counted."
    add_heading(figure, f"{share(changes['kept'])} of the rows kept their label", note)


def _flows(changes: Mapping[str, Any]) -> np.ndarray:
    """Returns a row of [old, new, rows] for each flow that has any rows."""
    if "flows" not in changes:
        listed = np.array(changes.get("flow_list", ()), np.int64).reshape(-1, 3)
        return listed[listed[:, 1] < len(changes["clusters"])]  # An imported list may stray.
    table = np.array(changes["flows"], np.int64)
    return np.column_stack([*table.nonzero(), table[table > 0]])


def _shown(flows: np.ndarray) -> np.ndarray:
    """Returns as many flows as can be read: first those that change a label, the largest first."""
    order = np.lexsort([-flows[:, 2], flows[:, 0] == flows[:, 1]])
    shown, olds, news = [], set[int](), set[int]()
    for old, new, rows in flows[order].tolist():
        if len(olds | {old}) <= _MOST_CLUSTERS >= len(news | {new}):
            shown.append([old, new, rows])
            olds.add(old)
            news.add(new)
    return np.array(shown, np.int64).reshape(-1, 3)


def _tops(clusters: list[int], flows: np.ndarray, total: int) -> dict[int, float]:
    """Stacks one side's bars, given [cluster, rows] for each flow, and returns where each begins.

    The gaps leave room for the label of even the thinnest bar.
    """
    heights = np.array([flows[flows[:, 0] == each, 1].sum() / total for each in clusters])
    steps = heights + 0.06
    tops = np.cumsum(steps) - steps - steps.sum() / 2
    return dict(zip(clusters, tops.tolist(), strict=True))


def _draw_bar(axes: Axes, x: float, top: float, height: float, cluster: int, label: str) -> None:
    """Draws a cluster's bar, with its label on the outer side."""
    axes.bar(x, height, _BAR, top, align="edge", color=PALETTE[cluster % len(PALETTE)])
    place, side = (x - 0.015, "right") if x < 0 else (x + _BAR + 0.015, "left")
    axes.text(place, top + height / 2, label, ha=side, va="center", color=INK)
