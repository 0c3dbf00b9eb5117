"""Draws the candidates plot for a job with several k: SSE and the selection score against k."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kmeansd.engine import Result
from kmeansd.plots.candidates import (
    Candidate,
    chosen_k,
    has_own_score,
    is_winner,
    method_names,
    that_ran,
)
from kmeansd.plots.canvas import (
    RULE,
    add_heading,
    is_compact,
    mark_chosen_k,
    use_whole_tick_labels,
)
from kmeansd.plots.colors import MARKERS, PALETTE

_MAX_NAMED_LINES = 6


def draw_by_k(figure: Figure, result: Result, select_by: str) -> None:
    """Draws a line of SSE against k for each method, and the score below if that adds anything."""
    candidates = that_ran(result)
    lines = _lines(candidates, result)
    compact = is_compact(figure)
    scored = has_own_score(candidates, select_by)
    panels = figure.subplots(2 if scored else 1, sharex=True, squeeze=False)[:, 0]
    named = len(lines) if len(lines) <= _MAX_NAMED_LINES else _MAX_NAMED_LINES - 1

    for rank, (name, line) in enumerate(lines):
        ks = [candidate["k"] for candidate in line]
        style = (
            _line_style(rank, name, len(ks)) if rank < named else {"color": RULE, "linewidth": 0.8}
        )
        if rank == named:
            style["label"] = f"{len(lines) - named} others"
        panels[0].plot(ks, [candidate["sse"]["min"] for candidate in line], **style)
        if scored:
            panels[1].plot(ks, np.array([each["score"] for each in line], dtype=float), **style)

    k = chosen_k(result)
    for panel, name in zip(panels, ["SSE of the best run", select_by], strict=False):
        mark_chosen_k(panel, k)
        panel.set_ylabel(name)
        use_whole_tick_labels(panel.yaxis)
    panels[-1].set_xlabel("k")
    panels[-1].xaxis.set_major_locator(
        MaxNLocator(10 if compact else 21, integer=True, steps=[1, 2, 5, 10])
    )
    figure.align_ylabels()
    if len(lines) > 1:
        longest = max(len(name) for name, _ in lines[:named])
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=max(1, (54 if compact else 110) // (longest + 8)),
            fontsize=8,
        )
    title = f"SSE and {select_by} against k" if scored else "SSE against k"
    add_heading(figure, title, f"The dashed line marks k = {k}, chosen by {select_by}.")


def _lines(candidates: list[Candidate], result: Result) -> list[tuple[str, list[Candidate]]]:
    """Returns each method's name, with its candidates in order of k.

    The winner's method comes first. The others follow by the mean of their best SSEs, lowest first.
    """
    by_name: dict[str, list[Candidate]] = {}
    for name, candidate in zip(method_names(candidates), candidates, strict=True):
        by_name.setdefault(name, []).append(candidate)

    def rank(name: str) -> tuple[bool, float]:
        line = by_name[name]
        won = any(is_winner(candidate, result) for candidate in line)
        return not won, float(np.mean([candidate["sse"]["min"] for candidate in line]))

    return [
        (name, sorted(by_name[name], key=lambda candidate: candidate["k"]))
        for name in sorted(by_name, key=rank)
    ]


def _line_style(rank: int, name: str, length: int) -> dict[str, Any]:
    """Returns the arguments of `plot` for a line of `length` points. Rank 0 is bold and on top."""
    return {
        "label": name,
        "color": PALETTE[rank],
        "marker": MARKERS[rank],
        "markersize": 4.5 if length <= 40 else 2,
        "linewidth": 1.8 if rank == 0 else 1.1,
        "zorder": 3 - rank / 10,
    }
