"""Draws the candidates plot that shows why `k=auto` chose its k."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from kmeansd.engine import Result
from kmeansd.engine.job.choosing_k.stable import FINEST_K, HIGHLY_STABLE
from kmeansd.engine.job.stability import STABLE
from kmeansd.plots.candidates import chosen_k, that_ran
from kmeansd.plots.canvas import MUTED, add_heading, mark_chosen_k, use_whole_tick_labels
from kmeansd.plots.colors import PALETTE

_TICKS = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
_OF_TOPICS = "It has the best silhouette, once that is discounted for each doubling of k."


def draw_by_evidence(figure: Figure, result: Result) -> None:
    """Draws the evidence for each k that was tried, above a second panel.

    That panel shows the SSE or, if one of them chose k, the stability or the silhouette.
    """
    choice, k = result.k_choice, chosen_k(result)
    assert choice is not None
    best_last = sorted(that_ran(result), key=lambda each: (each["k"], -each["sse"]["min"]))
    tried = list({each["k"]: each for each in best_last}.values())
    ks, evidence, separated = (
        np.array([each[name] for each in tried]) for name in ("k", "score", "separated")
    )
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])

    top.axhline(0, color=MUTED, linewidth=0.8)
    top.plot(ks, evidence, color=PALETTE[0], linewidth=1.2)
    for shown, fill, name in [
        (separated, PALETTE[0], "gaps between all clusters"),
        (~separated, "white", "some have no gap"),
    ]:
        top.plot(ks[shown], evidence[shown], "o", color=PALETTE[0], mfc=fill, ms=5, label=name)
    top.set_ylabel("silhouette by cosine" if result.topics else "evidence")
    if not result.topics:
        figure.legend(loc="outside lower center", ncols=2, fontsize=8)

    if choice["by"] == "evidence" or result.topics:
        name, values = "SSE", [each["sse"]["min"] for each in tried]
    elif choice["by"] == "stability":
        name, values = "least stability", [each.get("stability") for each in tried]
        bottom.axhline(STABLE, color=MUTED, linewidth=0.8)
        bottom.set_ylim(0, 1.05)
    else:
        name, values = "silhouette", [each["metrics"]["silhouette"]["best"] for each in tried]
    bottom.plot(ks, np.array(values, float), "o-", color=PALETTE[1], linewidth=1.2, ms=3)
    bottom.set(ylabel=name, xlabel="k", xscale="log")
    # The chosen k has a tick of its own, and none may crowd it.
    room = np.log(ks[-1] / ks[0]) / 14
    ticks = [k, *(t for t in _TICKS if ks[0] <= t <= ks[-1] and abs(np.log(t / k)) > room)]
    bottom.set_xticks(ticks, list(map(str, ticks)))
    bottom.xaxis.set_minor_locator(NullLocator())
    for panel in (top, bottom):
        mark_chosen_k(panel, k)
        use_whole_tick_labels(panel.yaxis)
    figure.align_ylabels()
    add_heading(figure, f"Why k = {k}", _OF_TOPICS if result.topics else _note(choice))


def _note(choice: Mapping[str, Any]) -> str:
    """Returns the text under the title, which says how k was chosen."""
    scale = "Evidence is 0 where the clusters describe the rows no better than a single one does."
    others = " or ".join(str(each["k"]) for each in choice.get("alternatives", []))
    if choice["by"] == "stability":
        also = f" See also k = {others}." if others else ""
        return (
            f"It is the largest k up to {FINEST_K} whose clusters are all large enough and have a "
            f"stability of {STABLE}, or of {HIGHLY_STABLE} without evidence.{also} {scale}"
        )
    if choice["by"] == "silhouette":
        return f"No k has both evidence and gaps, so the silhouette chose among the least. {scale}"
    second = f" k = {choice['second']} is a close second." if choice["second"] else ""
    return f"It has the most evidence of those with gaps between all clusters.{second} {scale}"
