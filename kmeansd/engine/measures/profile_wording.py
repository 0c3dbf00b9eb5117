"""Functions that put a cluster's features into one line that a person can read.

A feature is a column that sets the cluster apart, as `profile_clusters` describes it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

PHRASES = 3  # the most in a line from `summarize`
NAMES = 6  # the most in a line from `list_names`
LONGEST_NAME = 80
# A feature is worth saying if it is this many standard deviations from the overall mean. That is
# Cohen's (1988) bound for a small effect.
WORTH_SAYING = 0.2


def summarize(features: Sequence[Mapping[str, Any]]) -> str:
    """Returns a line with a phrase for each of the first few features that are worth saying."""
    notable = [feature for feature in features if abs(feature["deviation"]) >= WORTH_SAYING]
    return ", ".join(map(_phrase, notable[:PHRASES])) or "Near the average in every column"


def list_names(features: Sequence[Mapping[str, Any]]) -> str:
    """Returns a line such as "High in goal, match, team", for a cluster of sparse rows."""
    names = [short_name(feature) for feature in features[:NAMES]]
    return f"High in {', '.join(names)}" if names else "Above the average in no column"


def short_name(column: Mapping[str, Any], limit: int = LONGEST_NAME) -> str:
    """Returns a column's name on one line, cut to about `limit` characters.

    In "category=value" the category is cut first, since the value is what tells its columns apart.
    """
    if (category := column["category"]) is None:
        return _cut(column["name"], limit)
    value = _cut(column["name"][len(category) + 1 :], max(limit * 2 // 3, limit - len(category)))
    return f"{_cut(category, limit - len(value))}={value}"


def _cut(text: str, limit: int) -> str:
    """Returns the text on one line of at most `limit` characters, ending in "…" if cut."""
    line = " ".join(text.split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def _phrase(feature: Mapping[str, Any]) -> str:
    """Returns a phrase like "age high (61 against 40)" or "all plan=pro (100% against 25%)"."""
    name = short_name(feature)
    mean, overall = feature["mean"], feature["overall"]
    if feature["category"] is not None:
        return f"{_how_often(mean, overall)} {name} ({share(mean)} against {share(overall)})"
    own, others = (rounded(value, abs(mean - overall)) for value in (mean, overall))
    return f"{name} {'high' if mean > overall else 'low'} ({own} against {others})"


def _how_often(own: float, overall: float) -> str:
    """Returns words for a value's share in a cluster, `own`, beside its share in all rows."""
    if own < overall:
        return "less often" if own else "never"
    if own > 0.5:
        return "mostly" if own < 1 else "all"
    return "more often"


def share(value: float) -> str:
    """Returns a share as a whole percentage. Only all and none are written as 100% and 0%."""
    if 0 < value < 0.01:
        return "<1%"
    return ">99%" if 0.99 < value < 1 else f"{value:.0%}"


def rounded(value: float, gap: float) -> str:
    """Returns a number as text, with three digits, or enough to show a difference of `gap`.

    Digits that are only noise are left out: there are 15 at most, and a value that is tiny beside
    `gap` is "0".
    """
    if abs(value) <= gap * 1e-6:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    digits = min(max(3, magnitude - math.floor(math.log10(gap or abs(value))) + 2), 15)
    if not -5 <= magnitude < 15:
        return f"{value:.{digits}g}"
    value = round(value, digits - 1 - magnitude)
    return format(value, ",.15g" if abs(value) >= 10_000 else ".15g")  # A year has no comma.
