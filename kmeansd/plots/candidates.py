"""What the plots of a job's candidates need to know about them."""

from collections.abc import Mapping, Sequence
from typing import Any

from kmeansd.engine import Result

Candidate = Mapping[str, Any]


def is_winner(candidate: Candidate, result: Result) -> bool:
    return candidate["k"] == chosen_k(result) and all(
        candidate[field] == getattr(result, field) for field in ("init", "algorithm")
    )


def chosen_k(result: Result) -> int:
    """The k that the winner was asked for, which is more than it found if rows ran out."""
    asked = [candidate["k"] for candidate in result.candidates]
    return min((k for k in asked if k >= result.k), default=result.k)


def that_ran(result: Result) -> list[Candidate]:
    """A time budget can end a job before some candidates have had a run."""
    return [candidate for candidate in result.candidates if candidate["runs"]]


def method_names(candidates: Sequence[Candidate]) -> list[str]:
    """Each candidate's init, its algorithm, or both: whatever tells them apart."""
    differing = [
        field
        for field in ("init", "algorithm")
        if len({candidate[field] for candidate in candidates}) > 1
    ]
    return [
        " + ".join(candidate[field] for field in differing or ["init"]) for candidate in candidates
    ]


def has_own_score(candidates: Sequence[Candidate], select_by: str) -> bool:
    """Whether the selection score says something that the SSE does not."""
    scored = [candidate for candidate in candidates if candidate["score"] is not None]
    if select_by in {"objective", "sse"}:
        return any(candidate["score"] != candidate["sse"]["min"] for candidate in scored)
    return bool(scored)
