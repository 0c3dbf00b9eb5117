"""Cuts long names short where they agree, so that what tells them apart is kept.

A survey's columns may all begin with the same long question, and differ only in their last word.
"""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import Any

# A word with what follows it. A very long one counts as several.
_WORD = re.compile(r"[^\s_./]{1,16}[\s_./]*|[\s_./]+")
_MOST_WORDS = 300
# How many words are worth keeping at a name's start, and before a word that sets it apart.
_OPENING, _CONTEXT = 4, 2


def cut(text: str, limit: int) -> str:
    """Returns the text on one line of at most `limit` characters, ending in "…" if cut."""
    line = " ".join(text.split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


class ShortNames:
    """The short forms of names that are shown together."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = names
        self._tree: dict[str, Any] | None = None  # each word, with the words that may follow it

    def of(self, name: str, limit: int) -> str:
        """Returns one of the names on a line of at most `limit` characters, with "…" for each
        stretch that is left out.
        """
        if len(line := " ".join(name.split())) <= limit:
            return line
        words = _words(name)
        forks = self._forks(words)
        if not forks or len("".join(words[: forks[-1] + 1])) < limit // 2:
            return cut(line, limit)
        after = range(forks[-1] + 1, len(words))
        before = [fork - back for back in range(1, _CONTEXT + 1) for fork in forks if fork >= back]
        # The last fork is among the names that are most alike, so it matters most.
        kept = {forks[-1]}
        for wanted in (forks[::-1], after[:1], [0], after[1:], range(_OPENING), before):
            for at in wanted:
                if len(_joined(words, kept | {at})) > limit:
                    break
                kept.add(at)
        return cut(_joined(words, kept), limit)

    def _forks(self, words: list[str]) -> list[int]:
        """Returns the positions at which a name parts from another that began alike."""
        if self._tree is None:
            self._tree = {}
            for name in self._names:
                branch = self._tree
                for word in _words(name):
                    branch = branch.setdefault(word, {})
        forks, branch = [], self._tree
        for at, word in enumerate(words):
            if at and len(branch) > 1:
                forks.append(at)
            branch = branch.get(word, {})
        return forks


def _words(name: str) -> list[str]:
    """Splits a name into words. All past `_MOST_WORDS` count as one."""
    words = _WORD.findall(" ".join(name.split()))
    return [*words[:_MOST_WORDS], *filter(None, ["".join(words[_MOST_WORDS:])])]


def _joined(words: list[str], kept: set[int]) -> str:
    stretches = groupby(enumerate(words), lambda pair: pair[0] in kept)
    return "".join(
        "".join(word for _, word in pairs).strip() if keep else "…" for keep, pairs in stretches
    )
