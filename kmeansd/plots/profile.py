"""Draws the profile plot: each cluster's mean in the columns that the clusters explain best."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from kmeansd.base.wording import counted
from kmeansd.engine.measures.profile_wording import Wording, rounded, share
from kmeansd.plots.canvas import INK, add_heading, is_compact, plain
from kmeansd.plots.colors import PALETTE

_MOST_COLUMNS = 16
_MOST_CLUSTERS = 40
_FULL_COLOR = 2  # the standard deviations from the mean at which the colour is strongest
_COLORS = LinearSegmentedColormap.from_list("deviation", [PALETTE[0], "#f7f8fa", PALETTE[5]])


def draw_profile(figure: Figure, profile: Mapping[str, Any]) -> None:
    """Draws a heat map, with the table's columns down the side and the clusters along the bottom.

    A cell's colour shows how many standard deviations the cluster's mean is from that of all rows.
    """
    compact = is_compact(figure)
    sizes = np.array([cluster["size"] for cluster in profile["clusters"]])
    largest = np.argsort(-sizes, kind="stable")[: _MOST_CLUSTERS // (2 if compact else 1)]
    profile = {**profile, "columns": _without_mirrors(profile["columns"])}
    clusters, columns = np.sort(largest), profile["columns"][:_MOST_COLUMNS]
    deviations = np.array([_deviations(column) for column in columns])[:, clusters]

    figure.set_figheight((2.2 if compact else 1.8) + 0.3 * len(columns))
    axes = figure.subplots()
    axes.pcolormesh(
        deviations, cmap=_COLORS, vmin=-_FULL_COLOR, vmax=_FULL_COLOR, edgecolors="white"
    )
    wording = Wording((column["name"], column["category"]) for column in profile["columns"])
    limit = 18 if compact else 36
    names = [f"{plain(wording.short_name(c, limit))} ({c['explained']:.0%})" for c in columns]
    cells = [[_cell(column, cluster) for cluster in clusters] for column in columns]
    # The rough width of one cell, in characters. The means are written only if they all fit.
    room = (figure.get_figwidth() * 14 - max(map(len, names)) - 4) / len(clusters)
    if max(len(cell) for row in cells for cell in row) + 1 <= room:
        for (row, position), deviation in np.ndenumerate(deviations):
            color = "white" if abs(deviation) > 0.8 * _FULL_COLOR else INK
            at = position + 0.5, row + 0.5
            axes.text(*at, cells[row][position], ha="center", va="center", size=8, color=color)

    headings = [f"{cluster}\n{counted(int(sizes[cluster]), 'row')}" for cluster in clusters]
    if len(counted(int(sizes.max()), "row")) + 1 > room:
        headings = list(map(str, clusters))
    axes.set_xticks(np.arange(len(clusters)) + 0.5, headings, size=8 if room > 3 else 6)
    axes.set_yticks(np.arange(len(columns)) + 0.5, names, size=8)
    axes.set_xlabel("cluster")
    axes.invert_yaxis()
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelcolor=INK)
    add_heading(figure, "The clusters' means", _note(profile, len(columns), len(clusters)))


def _without_mirrors(columns: list[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Returns the columns, keeping only one of the two for each category that has two values.

    One value's share implies the other's. The one that sorts last is kept, such as yes, true or 1.
    """
    values = defaultdict(list)
    for column in columns:
        if column["category"] is not None:
            values[column["category"]].append(column["name"])
    mirrors = {(category, min(own)) for category, own in values.items() if len(own) == 2}
    return [each for each in columns if (each["category"], each["name"]) not in mirrors]


def _deviations(column: Mapping[str, Any]) -> np.ndarray:
    """Returns each cluster's deviation in a column, with NaN for a cluster that has no mean."""
    means = np.array(column["cluster_means"], float)
    if "cluster_deviations" in column:
        return np.where(np.isnan(means), np.nan, column["cluster_deviations"])
    return (means - column["mean"]) / (column["std"] or np.inf)


def _cell(column: Mapping[str, Any], cluster: int) -> str:
    """Returns a cell's text: the typical value if there is one, or else the mean or the share."""
    if (mean := column["cluster_means"][cluster]) is None:
        return ""
    if "typical" in column:
        typical = column["cluster_typical"][cluster]
        return plain(typical, 18) if isinstance(typical, str) else rounded(typical, 0)
    return rounded(mean, column["std"]) if column["category"] is None else share(mean)


def _note(profile: Mapping[str, Any], columns: int, clusters: int) -> str:
    """Returns the text under the title, given how many columns and clusters are shown."""
    sentences = [
        "Orange is above the mean of all rows, and blue below.",
        "In brackets is the share of the column's variance that the clusters explain.",
    ]
    if any(each.get("typical_is") == "median" for each in profile["columns"][:columns]):
        sentences.append("A column on a log scale shows medians.")
    if columns < len(profile["columns"]):
        sentences.append(f"The {columns} best explained columns are shown.")
    if clusters < len(profile["clusters"]):
        sentences.append(f"The {clusters} largest clusters are shown.")
    return " ".join(sentences)
