"""Draws the clusters plot: the rows, coloured by cluster, with the centers."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kmeansd.base.notations import Dates, Ranks
from kmeansd.base.short_names import ShortNames
from kmeansd.base.wording import counted
from kmeansd.engine import Result
from kmeansd.engine.measures.profile_wording import rounded
from kmeansd.plots.canvas import INK, add_heading, is_compact, plain, use_whole_tick_labels
from kmeansd.plots.colors import MARKERS, PALETTE, styles_for
from kmeansd.plots.loads import draw_loads, loads_note
from kmeansd.plots.view import View

# Past this many rows, an SVG embeds them as one bitmap. A shape for each would take megabytes.
_MAX_VECTOR_ROWS = 2_000
_MAX_LANES = 20


def draw_clusters(figure: Figure, view: View, result: Result) -> None:
    """Draws the view of a result, above a panel of its loads if it has any."""
    fixed = result.fixed or 0
    compact = is_compact(figure)
    short = ShortNames(view.axis_names)
    names = [plain(short.of(name, 40 if compact else 60), 60) for name in view.axis_names]
    styles = styles_for(view.centers)
    k = len(view.centers)
    if result.loads is None:
        axes = figure.subplots()
    else:
        axes, panel = figure.subplots(2, height_ratios=(4, 1))
        draw_loads(panel, result, styles)

    points, centers = view.points, view.centers
    if points.shape[1] == 1:
        points, centers = _in_lanes(axes, view)
        numbered = False
    else:
        axes.set_ylabel(names[1])
        use_whole_tick_labels(axes.yaxis)
        numbered = k <= (40 if compact else 120)
    axes.set_xlabel(names[0])
    # Values that differ only in their last digits, such as time stamps, have long labels.
    across = (points if len(points) else centers)[:, 0]
    crowded = np.ptp(across) < np.abs(across).max() / 1000
    axes.locator_params(axis="x", nbins=(5 if compact else 8) // (2 if crowded else 1))
    use_whole_tick_labels(axes.xaxis)
    for axis, name in zip((axes.xaxis, axes.yaxis), view.axis_names, strict=False):
        _fit_to_column(axes, axis, name, view)

    if len(points):
        _draw_rows(axes, points, styles[view.labels], compact)
    # With no rows around it, only a center's own colour ties it to the legend.
    colored = k > len(PALETTE) or not len(points)
    _draw_centers(axes, centers, styles, numbered, colored, fixed)
    if k <= len(PALETTE):
        _add_legend(axes, view.sizes, compact)
    title = f"{counted(k, 'cluster')} in {counted(int(view.sizes.sum()), 'row')}"
    add_heading(figure, title, _note(view, numbered, result))


def _fit_to_column(axes: Axes, axis: Axis, name: str, view: View) -> None:
    """Gives an axis its column's log scale, or ticks of ranks, dates or longitudes within ±180°."""
    notation = view.notations.get(name)
    if name in view.knees:
        set_scale = axes.set_xscale if axis is axes.xaxis else axes.set_yscale
        set_scale("asinh", linear_width=view.knees[name])
        axis.set_major_formatter(lambda value, _: rounded(value, 0))
    elif isinstance(notation, Ranks | Dates):
        axis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        axis.set_major_formatter(lambda value, _: plain(notation.word(value), 18))
    elif name == view.longitude and np.abs(view.points[:, 0]).max(initial=0) > 180:
        axis.set_major_formatter(lambda value, _: f"{math.remainder(value, 360):.10g}")


def _in_lanes(axes: Axes, view: View) -> tuple[np.ndarray, np.ndarray]:
    """Gives one-column rows and centers a y coordinate, returns both, and sets up the y axis.

    Each cluster has a horizontal lane or, if there are too many, all share one. Rows are spread at
    random across their lane, so that their density shows.
    """
    k = len(view.centers)
    if k <= _MAX_LANES:
        lanes = center_heights = np.arange(k, dtype=float)
        axes.set(ylabel="cluster", yticks=range(k), ylim=(-0.6, k - 0.4))
    else:
        lanes, center_heights = np.zeros(k), np.full(k, -0.37)
        axes.set(ylabel="rows, spread at random", yticks=[], ylim=(-0.42, 0.36))
    axes.grid(False, axis="y")
    heights = lanes[view.labels] + np.random.default_rng(0).uniform(-0.32, 0.32, len(view.points))
    return np.column_stack([view.points, heights]), np.column_stack([view.centers, center_heights])


def _draw_rows(axes: Axes, points: np.ndarray, styles: np.ndarray, compact: bool) -> None:
    """Draws the rows, smaller as they are more. `styles` has each one's position in PALETTE."""
    count = len(points)
    size = float(np.clip(24 / count**0.27, 1.7, 6.5)) * (0.8 if compact else 1)
    opacity = 0.85 if count <= _MAX_VECTOR_ROWS else 0.65
    # The largest groups go underneath, so that they do not bury the small ones.
    used, counts = np.unique(styles, return_counts=True)
    for style in used[np.argsort(-counts, kind="stable")]:
        axes.plot(
            *points[styles == style].T,
            linestyle="none",
            marker=MARKERS[style],
            markersize=size,
            markeredgewidth=0,
            color=PALETTE[style],
            alpha=opacity,
            rasterized=count > _MAX_VECTOR_ROWS,
        )


def _draw_centers(
    axes: Axes, centers: np.ndarray, styles: np.ndarray, numbered: bool, colored: bool, fixed: int
) -> None:
    """Draws each center as a disc with its number if `numbered`, or else as a dark dot.

    The first `fixed` are square.
    """
    k = len(centers)
    if not numbered:
        area = float(np.clip(1200 / k, 5, 70))
        edge = area**0.5 / 7
        for marker, some in (("o", centers[fixed:]), ("s", centers[:fixed])):
            if len(some):
                x, y = some.T
                axes.scatter(
                    x, y, area, INK, marker=marker, edgecolors="white", linewidths=edge, zorder=3
                )
        return
    font_size = 8.5 if k <= 10 else 7 if k <= 40 else 5.5
    for cluster, (x, y) in enumerate(centers):
        # One disc at a time, so that where they overlap the upper number is still legible.
        layer = 3 + cluster / k
        axes.plot(
            x,
            y,
            marker="s" if cluster < fixed else "o",
            markersize=font_size * (2.2 if cluster >= 100 else 1.9),
            markerfacecolor="white",
            markeredgecolor=PALETTE[styles[cluster]] if colored else INK,
            markeredgewidth=1.2,
            zorder=layer,
        )
        axes.text(
            x, y, str(cluster), size=font_size, ha="center", va="center_baseline", zorder=layer
        ).set_in_layout(False)


def _add_legend(axes: Axes, sizes: np.ndarray, compact: bool) -> None:
    """Adds a legend with each cluster's size: beside the axes or, if `compact`, below them."""
    entries = [
        Line2D(
            [],
            [],
            linestyle="none",
            marker=MARKERS[cluster],
            color=PALETTE[cluster],
            label=f"{cluster}: {counted(int(size), 'row')}",
        )
        for cluster, size in enumerate(sizes)
    ]
    if compact:
        axes.figure.legend(
            handles=entries,
            loc="outside lower center",
            ncols=3 if sizes.max() < 10_000 and len(sizes) > 4 else 2,
            fontsize=8,
            handletextpad=0.1,
            columnspacing=0.8,
        )
    else:
        axes.legend(handles=entries, loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0.2)


def _note(view: View, numbered: bool, result: Result) -> str:
    """Returns the text under the title, which says how to read the plot."""
    sentences = [f"{'Numbers' if numbered else 'Dark dots'} mark the centers."]
    if result.fixed:
        sentences.append("Square centers are fixed.")
    if result.loads is not None:
        sentences.append(loads_note(result))
    if view.column_count > 2:
        sentences.append(f"{view.column_count:,} columns on their first two principal components.")
    if not len(view.points):
        sentences.append("A model keeps no rows to show.")
    elif len(view.points) < view.sizes.sum():
        sentences.append(f"A sample of {len(view.points):,} rows is shown.")
    if len(view.centers) > len(PALETTE):
        sentences.append("Colours repeat.")
    return " ".join(sentences)
