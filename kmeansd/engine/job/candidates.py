"""Builds the result's table of candidates, which summarizes the figures of each one's runs."""

import statistics
from collections import defaultdict
from typing import Any

from kmeansd.engine.job.choosing_k.choice import KChoice
from kmeansd.engine.job.options import Candidate, Options
from kmeansd.engine.job.stats import RunStats

TABULATED = ("sse", "initial_sse", "objective", "iterations", "seconds")


def tabulate_candidates(
    options: Options, runs: list[RunStats], choice: KChoice | None
) -> list[dict[str, Any]]:
    """Returns an entry for each candidate that ran, and for each other k that `choice` tried."""
    grouped: dict[Candidate, list[RunStats]] = defaultdict(list)
    for stats in runs:
        grouped[options.runs[stats.run].candidate].append(stats)
    entries = [
        candidate_entry(candidate, group, options.select_by) for candidate, group in grouped.items()
    ]
    return entries if choice is None else _with_other_ks(entries, choice)


def _with_other_ks(entries: list[dict[str, Any]], choice: KChoice) -> list[dict[str, Any]]:
    """Returns the job's own entries, which are at the chosen k, and one for each other k tried.

    The figures of those others are estimates from a sample. In every entry, the score becomes the
    evidence for its k, and `separated` says whether all its clusters have gaps between them. A k
    that was resampled has the `stability` of its least stable cluster.
    """
    table = []
    for k, (candidate, verdict, stats) in choice.tried.items():
        found: dict[str, Any] = {"score": verdict.evidence, "separated": verdict.separated}
        if k in choice.stabilities:
            found["stability"] = choice.stabilities[k]
        for entry in (
            entries if k == choice.k else [candidate_entry(candidate, [stats], "objective")]
        ):
            table.append(entry | found)
    return table


def candidate_entry(candidate: Candidate, runs: list[RunStats], select_by: str) -> dict[str, Any]:
    """Summarizes one candidate's runs: the spread of each figure, and the best run's scores."""
    best = min(runs, key=lambda stats: stats.rank(select_by))
    entry = {
        **candidate._asdict(),
        "runs": len(runs),
        "score": best.score(select_by),
        **{name: _spread([getattr(stats, name) for stats in runs]) for name in TABULATED},
        "metrics": {
            name: {**_spread([stats.metrics[name] for stats in runs]), "best": value}
            for name, value in best.metrics.items()
        },
    }
    if "centroid-index" in best.metrics:
        entry["success_rate"] = statistics.fmean(run.metrics["centroid-index"] == 0 for run in runs)
    return entry


def _spread(values: list[float | None]) -> dict[str, float | None]:
    """Returns the minimum, mean and standard deviation of the values that are not None.

    If there are no such values, all three are None.
    """
    known = [value for value in values if value is not None]
    if len(known) < 2:
        only = known[0] if known else None
        return {"min": only, "mean": only, "std": 0.0 if known else None}
    return {
        "min": min(known),
        "mean": float(statistics.mean(known)),
        "std": statistics.pstdev(known),
    }
