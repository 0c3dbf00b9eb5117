"""Checks what an imported model reports of its fit: its result and its profile.

Inside a candidate or a profile, a field that nothing here reads is passed on as it is.
"""

import re
from typing import Any

from kmeansd.base.errors import Invalid
from kmeansd.options.kinds import LARGEST_COUNT, LARGEST_INTEGER, Choice, ClusterNames, Number
from kmeansd.pipeline.importing.checks import (
    LARGEST,
    Check,
    anything,
    by_name,
    fields,
    flag,
    list_of,
    numbers,
    or_null,
    refuse,
    text,
    whole,
)
from kmeansd.pipeline.limits import Limits

# A weighted sum of squares may be far larger than any cell.
_LARGEST_SUM = 1e280
_FIGURE = Number(-_LARGEST_SUM, _LARGEST_SUM).read
_SUM = Number(0, _LARGEST_SUM).read
_CELL = Number(-LARGEST, LARGEST).read
_ROWS = whole(0, 2**40)
_STABILITY = or_null(Number(0, 1).read)
_K = whole(1, LARGEST_COUNT)


def method_name(value: Any) -> None:
    """Checks the name of a method or a measure. It need not be one that this release knows."""
    if not (isinstance(value, str) and re.fullmatch(r"[A-Za-z0-9_+|.-]{1,40}", value)):
        refuse("the name of a method", value)


def result_check(k: int, width: int, limits: Limits) -> Check:
    """Returns the check of a `Result`'s record, for `k` centers of `width` columns."""
    required = {
        "k": whole(k, k),
        **dict.fromkeys(["init", "algorithm", "refine"], method_name),
        "seed": whole(0, 2 * LARGEST_INTEGER + 1),
        "centers": numbers(k, width),
        "columns": list_of(text, width, width),
        **dict.fromkeys(["sse", "initial_sse", "objective"], or_null(_FIGURE)),
        "iterations": whole(0, LARGEST_INTEGER),
        "converged": flag,
        "metrics": by_name(or_null(_FIGURE)),
        "sizes": list_of(_ROWS, k, k),
        "cluster_sse": numbers(k, least=0, most=_LARGEST_SUM),
        "candidates": list_of(_check_candidate, 1, limits.max_runs + limits.max_k),
        "warnings": lambda value: value == [] or refuse("no warnings", value),
        "timing": by_name(_FIGURE),
    }
    k_choice = {
        "by": Choice("evidence", "stability", "silhouette").read,
        "second": or_null(_K),
        "rows": _ROWS,
    }
    alternatives = list_of(fields({"k": _K, "reason": text}, others=anything))
    optional = {
        "topics": list_of(
            fields({"name": ClusterNames.name.read, "keywords": list_of(text)}), k, k
        ),
        "modes": list_of(by_name(text), k, k),
        "k_choice": fields(k_choice, {"alternatives": alternatives}, others=anything),
        "stability": list_of(_STABILITY, k, k),
        **dict.fromkeys(["loads", "min_load", "max_load"], list_of(or_null(_SUM), k, k)),
        "fixed": whole(0, k),
        "changes": _changes_check(k),
    }

    def check(record: Any) -> None:
        fields(required, optional)(record)
        if "k_choice" in record:
            tried = list_of(
                _tried_k_check("evidence" if "topics" in record else record["k_choice"]["by"])
            )
            fields({"candidates": tried}, others=anything)(record)
        if not any(candidate["runs"] for candidate in record["candidates"]):
            raise Invalid("One of them must have had a run.", "/candidates")

    return check


def _changes_check(k: int) -> Check:
    """Returns the check of what has changed since the fit that was followed."""
    old = whole(0, LARGEST_COUNT)
    cluster = {
        "follows": or_null(old),
        "status": Choice("continues", "new", "split", "merged").read,
        "summary": text,
    }
    required = {
        "kept": Number(0, 1).read,
        "gain": or_null(_FIGURE),
        "clusters": list_of(fields(cluster, {"name": text}), k, k),
        "ended": list_of(old),
    }
    flows = {
        "flows": list_of(list_of(_ROWS, k, k), 1),
        "flow_list": list_of(list_of(_ROWS, 3, 3)),
    }
    return fields(required, flows)


def _check_sse(candidate: Any) -> None:
    """Checks a candidate's SSE, which is null only if it had no run."""
    figure = _SUM if candidate["runs"] else or_null(_SUM)
    fields({"sse": fields(dict.fromkeys(["min", "mean", "std"], figure))}, others=anything)(
        candidate
    )


def _check_candidate(candidate: Any) -> None:
    required = {
        "k": _K,
        "init": method_name,
        "algorithm": method_name,
        "runs": whole(0, LARGEST_COUNT),
        "score": or_null(_FIGURE),
        "metrics": by_name(by_name(or_null(_FIGURE))),
    }
    fields(required, others=anything)(candidate)
    _check_sse(candidate)


def _tried_k_check(chosen_by: str) -> Check:
    """Returns the check of what a candidate has in addition where `k=auto` tried it."""
    required: dict[str, Check] = {"score": _FIGURE, "separated": flag}
    if chosen_by == "silhouette":
        silhouette = fields({"best": anything}, others=anything)
        required["metrics"] = fields({"silhouette": silhouette}, others=anything)
    return fields(required, {"stability": _STABILITY}, others=anything)


def profile_check(k: int) -> Check:
    """Returns the check of the profile of `k` clusters."""
    named = {"name": text, "category": or_null(text)}
    column = {
        **named,
        "explained": Number(0, 1).read,
        "mean": _CELL,
        "std": Number(0, LARGEST).read,
        "cluster_means": list_of(or_null(_CELL), k, k),
    }
    feature = {**named, "mean": _CELL, "overall": _CELL, "deviation": _FIGURE}
    cluster = {
        "size": _ROWS,
        "summary": text,
        "features": list_of(fields(feature, others=anything)),
    }
    no_examples = {"examples": lambda value: refuse("no examples, since they are rows", value)}
    return fields(
        {
            "columns": list_of(fields(column, others=anything), 1),
            "clusters": list_of(fields(cluster, no_examples, others=anything), k, k),
        }
    )
