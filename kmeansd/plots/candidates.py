"""Answers questions about a result's candidates, for the plots that compare them."""

from collections.abc import Mapping, Sequence
from typing import Any

from kmeansd.engine import Result

Candidate = Mapping[str, Any]


def is_winner(candidate: Candidate, result: Result) -> bool:
    """Says whether the winning run belongs to this candidate."""
    return candidate["k"] == chosen_k(result) and all(
        candidate[field] == getattr(result, field) for field in ("init", "algorithm")
    )


def chosen_k(result: Result) -> int:
    """Returns the k that the winning run was asked for.

    That is more than `result.k` if there were too few distinct rows for so many clusters.
    """
    asked = [candidate["k"] for candidate in result.candidates]
    return min((k for k in asked if k >= result.k), default=result.k)


def that_ran(result: Result) -> list[Candidate]:
    """Returns the candidates that had a run. A time budget can end a job before all have."""
    return [candidate for candidate in result.candidates if candidate["runs"]]


def method_names(candidates: Sequence[Candidate]) -> list[str]:
    """Returns a name for each candidate: its init, its algorithm or both, whichever vary.

    If neither varies, the name is the init.
    """
    differing = [
        field
        for field in ("init", "algorithm")
        if len({candidate[field] for candidate in candidates}) > 1
    ]
    return [
        " + ".join(candidate[field] for field in differing or ["init"]) for candidate in candidates
    ]


def has_own_score(candidates: Sequence[Candidate], select_by: str) -> bool:
    """Says whether the selection score tells anything that the SSE does not."""
    scored = [candidate for candidate in candidates if candidate["score"] is not None]
    if select_by in {"objective", "sse"}:
        return any(candidate["score"] != candidate["sse"]["min"] for candidate in scored)
    return bool(scored)
