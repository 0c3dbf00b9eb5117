"""Puts a cluster's features into one line that a person can read.

A feature is a column that sets the cluster apart, as `profile_clusters` describes it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from kmeansd.base.short_names import ShortNames, cut

PHRASES = 3  # the most in a line from `summarize`
NAMES = 6  # the most in a line from `list_names`
LONGEST_NAME, LONGEST_WORD = 80, 50
# A feature is worth saying if it is this many standard deviations from the overall mean. That is
# Cohen's (1988) bound for a small effect.
WORTH_SAYING = 0.2


class Wording:
    """Writes about a profile's columns, whose long names it cuts where they agree."""

    def __init__(self, columns: Iterable[tuple[str, str | None]]) -> None:
        """Takes each column's name, and the category that it belongs to, if any."""
        self._names = ShortNames(category or name for name, category in columns)

    def summarize(self, features: Sequence[Mapping[str, Any]]) -> str:
        """Returns a line with a phrase for each of the first few features that are worth saying."""
        notable = [feature for feature in features if abs(feature["deviation"]) >= WORTH_SAYING]
        phrases = (_phrase(self.short_name(each), each) for each in notable[:PHRASES])
        return ", ".join(phrases) or "Near the average in every column"

    def list_names(self, features: Sequence[Mapping[str, Any]]) -> str:
        """Returns a line such as "High in goal, match, team", for a cluster of sparse rows."""
        names = [self.short_name(feature) for feature in features[:NAMES]]
        return f"High in {', '.join(names)}" if names else "Above the average in no column"

    def short_name(self, column: Mapping[str, Any], limit: int = LONGEST_NAME) -> str:
        """Returns a column's name on one line, cut to about `limit` characters.

        In "category=value" the category is cut first, since the value tells its columns apart.
        """
        if (category := column["category"]) is None:
            return self._names.of(column["name"], limit)
        value = " ".join(column["name"][len(category) + 1 :].split())
        if f" {category}".endswith(f" {value}"):  # A ticked box holds its own name.
            return self._names.of(category, limit)
        value = cut(value, max(limit * 2 // 3, limit - len(category)))
        return f"{self._names.of(category, limit - len(value))}={value}"


def _phrase(name: str, feature: Mapping[str, Any]) -> str:
    """Returns a phrase like "age high (61 against 40)" or "all plan=pro (100% against 25%)"."""
    mean, overall, above = feature["mean"], feature["overall"], feature["deviation"] > 0
    if feature["category"] is not None:
        return f"{_how_often(mean, overall)} {name} ({share(mean)} against {share(overall)})"
    kind = feature.get("typical_is")
    typical, usual = feature.get("typical", mean), feature.get("overall_typical", overall)
    direction = (("early", "late") if kind == "date" else ("low", "high"))[above]
    if kind is None:
        figures = _against(mean, overall)
    elif kind == "median":
        # Where most rows have 0, say, the medians may not show the difference.
        shows = typical > usual if above else typical < usual
        figures = "typically " if shows else "on average "
        figures += _against(typical, usual) if shows else _against(mean, overall)
    elif typical != usual:
        figures = f"{cut(typical, LONGEST_WORD)} against {cut(usual, LONGEST_WORD)}"
    else:
        word = cut(typical, LONGEST_WORD)
        figures = f"{word}: {_against(mean, overall)}" if kind == "rank" else f"on {word}"
    return f"{name} {direction} ({figures})"


def _against(own: float, overall: float) -> str:
    return " against ".join(rounded(value, abs(own - overall)) for value in (own, overall))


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
