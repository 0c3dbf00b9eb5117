"""Recognizes English words that have an order, such as a survey's answers, for `prepare=auto`.

Each kind of scale gives a word a level, which only has to sort it among the others.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from kmeansd.tables.columns.categories import FEWEST_KEPT, cells_of
from kmeansd.tables.columns.ranks import NO_OPINION
from kmeansd.tables.table import Column
from kmeansd.tables.text.spelling import is_empty

# Two words are as well a category.
_FEWEST_RANKS = 3
Levels = list[float]


def _steps(ladder: str) -> dict[str, float]:
    """Returns the level of each word in a text such as "low, medium|mid, high"."""
    return {word: at for at, step in enumerate(ladder.split(", ")) for word in step.split("|")}


_LADDERS = [
    _steps(ladder)
    for ladder in (
        "none, lowest, very low|vlow, low, lower middle|medium low|below average, "
        "medium|med|mid|middle|moderate|average|normal, upper middle|medium high|above average, "
        "high, very high|vhigh, highest|critical|extreme|urgent",
        "never, almost never|very rarely|hardly ever, rarely|seldom, occasionally, sometimes, "
        "often|frequently, very often|very frequently, usually|most of the time, almost always, "
        "always|all the time",
        "terrible|awful, very poor|very bad, poor|bad, below average, fair, "
        "average|ok|okay|neutral|acceptable, above average, good, very good, great, excellent, "
        "outstanding",
        "tiny, very small|extra small, small, medium|med|mid, large|big, "
        "very large|extra large, huge",
        "xxs, xs, s, m, l, xl, xxl|2xl, xxxl|3xl",
        "none, minimal, mild|minor|slight|light, moderate, severe|major|heavy, "
        "very severe|critical",
        "not at all|none, very little, a little|slightly, some|somewhat, moderately, "
        "quite a bit|quite a lot, a lot|very|very much, a great deal|extremely|completely",
        "much worse, worse, somewhat worse, same|the same|about the same, somewhat better, better, "
        "much better",
        "definitely not, probably not, maybe|might or might not, probably|probably yes, "
        "definitely|definitely yes",
        "novice, beginner, intermediate, advanced, expert",
    )
]
_STRENGTHS = _steps(
    "not very|not so|not too, slightly|a little|mildly, somewhat|tend to|rather, "
    "moderately|fairly, mostly|quite, , very|strongly|highly, extremely|completely|totally"
)
_OPINION = re.compile(rf"(?:({'|'.join(filter(None, _STRENGTHS))}) )?(not at all |not )?(\w+)")
_NUMBERING = re.compile(r"^[0-9]{1,2} ?[-–=.:)] ?(?=[a-z])")  # as in `5 - Very good`
_NEUTRAL = re.compile(r"neutral|undecided|neither\b.*")
_NEGATION = re.compile("^(?:dis(?=agree|approv|like|satisf)|un(?!der|i[^mn]))")
_OPPOSITES = {"difficult": "easy", "hard": "easy", "negative": "positive", "oppose": "support"}
_COUNTS = {"once": 1, "twice": 2, "two": 2, "other": 2, "three": 3, "a few": 3.5, "few": 3.5}
_COUNTS |= {"four": 4, "several": 4.5, "six": 6}
_COUNT = rf"[0-9]{{1,3}}|{'|'.join(_COUNTS)}"
_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}
_ADVERBS = {"daily": "day", "annually": "year"} | {f"{period}ly": period for period in _DAYS}
_FREQUENCY = re.compile(
    rf"(?:(?P<side>more|less) than |about )?(?:(?P<times>{_COUNT})(?: [0-9])?(?: times)? )?"
    rf"(?:a|per|every) (?:(?P<periods>{_COUNT}) )?(?P<period>{'|'.join(_DAYS)})s?"
)
_BOUND = r"[$€£]?([0-9][0-9,]{0,14}(?:\.[0-9]+)?)(k?)(?:%| (?!to |or |and )[a-z]+(?: old)?)?"
_BETWEEN = re.compile(rf"[\[(]?{_BOUND}(?: ?(?:-|–|to|, ) ?{_BOUND})?[\])]?")
_BELOW = re.compile(rf"(?:<=?|≤|under|below|less than|up to) ?{_BOUND}|{_BOUND} or (?:less|under)")
_ABOVE = re.compile(
    rf"(?:>=?|≥|over|above|more than) ?{_BOUND}"
    rf"|{_BOUND}(?: ?\+| (?:or|and) (?:more|over|older|above|up))(?: [a-z]+)?"
)


def is_ordered(column: Column) -> bool:
    """Says whether the column's words all belong to one scale."""
    return _scale_of(_words_in(column)) is not None


def ordered_words(columns: Mapping[int, Column]) -> dict[int, list[str]]:
    """Returns the words, from low to high, of those columns that have enough of them to rank.

    Columns on one scale share their words, so that an answer has the same rank in each.
    """
    own = {position: _words_in(column) for position, column in columns.items()}
    scales = {position: scale for position, words in own.items() if (scale := _scale_of(words))}
    shared: dict[str, dict[str, str]] = defaultdict(dict)
    for name, words in scales.values():
        shared[name] = {word.lower(): word for word in words} | shared[name]
    ordered = {}
    for position, (name, words) in scales.items():
        together = name != "ranges" and _scale_of(list(shared[name].values()))
        ordered[position] = together[1] if together else words
    return {j: words for j, words in ordered.items() if len(words) >= _FEWEST_RANKS}


def _words_in(column: Column) -> list[str]:
    """Returns the distinct answers, in one spelling each, or none if they are many."""
    cells = cells_of(column).drop_nulls().unique(maintain_order=True)
    words = {cell.lower(): cell for cell in cells[::-1]} if len(cells) <= FEWEST_KEPT else {}
    return [
        word
        for folded, word in words.items()
        if folded not in NO_OPINION and (folded == "none" or not is_empty(folded))
    ]


def _scale_of(words: Sequence[str]) -> tuple[str, list[str]] | None:
    """Returns the name of the first scale that tells all the words apart, and them in its order."""
    if len(words) < 2 or max(map(len, words)) > 100:
        return None
    for name, levels in _readings([word.lower() for word in words]):
        if len(set(levels)) == len(words):
            return name, [word for _, word in sorted(zip(levels, words, strict=True))]
    return None


def _readings(words: list[str]) -> Iterator[tuple[str, Levels]]:
    """Yields each scale's name, with the levels of as many words as it knows."""
    plain = [" ".join(re.split(r"[\s_-]+", _NUMBERING.sub("", word))) for word in words]
    for number, ladder in enumerate(_LADDERS):
        yield f"ladder {number}", [ladder[word] for word in plain if word in ladder]
    yield _opinions(plain)
    yield "frequencies", [rate for word in plain if (rate := _times_a_day(word)) is not None]
    yield "ranges", _ranges(words)


def _opinions(words: list[str]) -> tuple[str, Levels]:
    """Reads degrees of one word and of its opposite, as from `strongly disagree` to `agree`."""
    found = {word: match.groups("") for word in words if (match := _OPINION.fullmatch(word))}
    stems = (head for word, (_, _, head) in found.items() if not _NEUTRAL.fullmatch(word))
    stem = min((_OPPOSITES.get(s) or _NEGATION.sub("", s) for s in stems), key=len, default="")
    levels: Levels = []
    for word in words:
        strength, negation, head = found.get(word, ("", "", "?"))
        opposite = _OPPOSITES.get(head) == stem or head in (f"dis{stem}", f"un{stem}", f"in{stem}")
        if _NEUTRAL.fullmatch(word):
            levels.append(0)
        elif opposite or head == stem:
            level = 1 + (len(_STRENGTHS) if "all" in negation else _STRENGTHS[strength])
            against = opposite != bool(negation or strength.startswith("not"))
            levels.append(-level if against else level)
    return f"opinions of {stem}", levels


def _times_a_day(word: str) -> float | None:
    """Reads a frequency, such as `weekly`, `twice a month` or `every three months`."""
    if word in ("never", "rarely"):
        return 0 if word == "never" else 1e-6
    word = " ".join(f"a {_ADVERBS[part]}" if part in _ADVERBS else part for part in word.split())
    if not (match := _FREQUENCY.fullmatch(word)):
        return None
    times, periods = (float(_COUNTS.get(n, n) or 1) for n in match.group("times", "periods"))
    side = {"more": 1.01, "less": 0.99}.get(match["side"], 1)
    return side * times / ((periods or 1) * _DAYS[match["period"]])


def _ranges(words: list[str]) -> Levels:
    """Reads ranges that do not overlap, such as `under 18`, `18-29` and `30+`."""
    spans = [span for word in words if (span := _span(word))]
    in_order = sorted(spans)
    apart = all(high <= low for (_, high), (low, _) in pairwise(in_order))
    if not (apart and all(low <= high for low, high in spans)):
        return []
    return list(map(in_order.index, spans)) if any(low < high for low, high in spans) else []


def _span(word: str) -> tuple[float, float] | None:
    """Returns the lowest and highest number of a range."""
    for form in (_BELOW, _ABOVE, _BETWEEN):
        if match := form.fullmatch(word):
            parts = zip(match.groups()[::2], match.groups()[1::2], strict=True)
            bounds = [(float(n.replace(",", "")), 1000 if k else 1) for n, k in parts if n]
            (low, low_unit), (high, high_unit) = bounds[0], bounds[-1]
            # In 10-20k the suffix is of both, but not in 500-1k.
            low, high = low * (high_unit if low <= high else low_unit), high * high_unit
            return -1 if form is _BELOW else low, float("inf") if form is _ABOVE else high
    return None
