"""Adds to a profile each cluster's load against its limits, and whether its center is fixed."""

from typing import Any

from kmeansd.engine import Result


def with_territories(profile: dict[str, Any], result: Result) -> dict[str, Any]:
    """Returns the profile, whose clusters have gained what the result has of these."""
    amounts = {"load": result.loads, "min_load": result.min_load, "max_load": result.max_load}
    for number, cluster in enumerate(profile["clusters"]):
        cluster |= {name: float(each[number]) for name, each in amounts.items() if each is not None}
        if result.fixed:
            cluster["fixed"] = number < result.fixed
    return profile
