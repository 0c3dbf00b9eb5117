"""Draws the candidates plot for a job with one k: the spread of SSE for each method."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kmeansd.engine import Result
from kmeansd.plots.candidates import Candidate, has_own_score, is_winner, method_names, that_ran
from kmeansd.plots.canvas import INK, MUTED, add_heading, is_compact, use_whole_tick_labels
from kmeansd.plots.colors import PALETTE

_MAX_METHODS = 120
_BEST, _SPREAD, _WINNER = PALETTE[0], "#b5d9f0", PALETTE[5]


def draw_by_method(figure: Figure, result: Result, select_by: str) -> None:
    """Draws each method's SSE, best at the top, and its score beside it if that adds anything."""
    ranked = sorted(
        that_ran(result),
        key=lambda each: (each["sse"]["min"], not is_winner(each, result), each["sse"]["mean"]),
    )
    shown = [
        each for rank, each in enumerate(ranked) if rank < _MAX_METHODS or is_winner(each, result)
    ]
    winners = [is_winner(candidate, result) for candidate in shown]
    colors = [_WINNER if winner else _BEST for winner in winners]
    names = method_names(shown)
    compact = is_compact(figure)
    if compact:
        names = [name.replace(" + ", "\n+ ") for name in names]
    row_inches = 0.36 if len(shown) <= 10 or "\n" in names[0] else 0.21
    figure.set_figheight((2.1 if compact else 1.85) + row_inches * len(shown))

    if has_own_score(shown, select_by):
        axes, score_axes = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
        scores = np.array([candidate["score"] for candidate in shown], dtype=float)
        score_axes.scatter(scores, range(len(shown)), c=colors, marker="D", s=24)
        _label_values(score_axes, select_by, 2 if compact else 3, len(shown))
    else:
        axes = figure.subplots()
    _draw_spread(axes, shown, colors)
    _label_values(axes, "SSE (lower is better)", 3 if compact else 6, len(shown))
    axes.set_yticks(range(len(shown)), names, color=INK, size=8 if compact else 9)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    for label, winner in zip(axes.get_yticklabels(), winners, strict=True):
        label.set_fontweight("bold" if winner else "normal")

    note = f"The method in bold was chosen, by {select_by}."
    if len(shown) < len(ranked):
        note += f" The best {len(shown)} of {len(ranked)} are shown."
    _add_legend(figure)
    add_heading(figure, f"SSE of each method at k = {shown[0]['k']}", note)


def _draw_spread(axes: Axes, candidates: Sequence[Candidate], colors: list[str]) -> None:
    """Draws each candidate's best SSE, its mean, and a bar of one standard deviation each way."""
    best, mean, std = (
        np.array([candidate["sse"][statistic] for candidate in candidates], dtype=float)
        for statistic in ("min", "mean", "std")
    )
    rows = np.arange(len(candidates))
    axes.hlines(rows, best, mean, color=MUTED, linewidth=0.7)
    # The bar stops at the best SSE, since no run was lower, whatever the deviation suggests.
    axes.hlines(rows, np.maximum(mean - std, best), mean + std, color=_SPREAD, linewidth=7)
    axes.scatter(mean, rows, marker="|", color=INK, s=70, linewidths=1.3, zorder=3)
    axes.scatter(best, rows, c=colors, s=34, edgecolors="white", linewidths=0.6, zorder=4)

    low, high = best.min(), np.nanmax([mean + std, best])
    if high - low <= low * 1e-6:  # All runs agree, so do not magnify their rounding error.
        axes.set_xlim((low * 0.95, low * 1.05) if low else (-0.05, 1))


def _label_values(axes: Axes, name: str, intervals: int, row_count: int) -> None:
    """Labels the x axis, with its ticks at most `intervals` steps from first to last.

    A tall plot repeats the ticks' labels at the top.
    """
    axes.set_xlabel(name)
    axes.locator_params(axis="x", nbins=intervals)
    axes.tick_params(axis="x", labeltop=row_count > 25)
    axes.tick_params(axis="y", length=0)
    use_whole_tick_labels(axes.xaxis)


def _add_legend(figure: Figure) -> None:
    entries = [
        Line2D([], [], linestyle="none", marker="o", color=_BEST, label="best run"),
        Line2D([], [], linestyle="none", marker="|", markersize=9, color=INK, label="mean"),
        Line2D([], [], linewidth=7, color=_SPREAD, label="± 1 standard deviation"),
    ]
    figure.legend(handles=entries, loc="outside lower center", ncols=3, fontsize=8, columnspacing=1)
