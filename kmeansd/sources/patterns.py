"""Matches a path against a glob, one name at a time, so that a walk can skip whole folders."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import takewhile


@dataclass(frozen=True)
class Glob:
    """A pattern partway through being matched against a path.

    `tails` holds what remains of the pattern, once for each way in which the path so far fits it.
    If there are none, nothing below that path can match. A folder that matches brings in all that
    it holds. The exception is names that begin with `_` or `.`, such as `_SUCCESS` and `.part.crc`,
    which match only where the pattern spells them out.
    """

    tails: frozenset[tuple[str, ...]]

    @classmethod
    def of(cls, *tails: tuple[str, ...]) -> "Glob":
        """Returns a Glob of these tails.

        Since `**` may match no name at all, a tail that begins with it is also added without it.
        """
        found = set(tails)
        for tail in tails:
            while tail[:1] == ("**",):
                found.add(tail := tail[1:])
        return cls(frozenset(found))

    @property
    def matched(self) -> bool:
        """Whether the path so far matches the whole pattern."""
        return () in self.tails

    def after(self, name: str) -> "Glob":
        """Returns what remains of the pattern once the path has gone one name further."""
        hidden, tails = name.startswith((".", "_")), []
        for tail in self.tails:
            if not tail or tail[0] == "**":
                tails += [tail] * (not hidden)
            elif name == tail[0] or (not hidden and fnmatchcase(name, tail[0])):
                tails.append(tail[1:])
        return Glob.of(*tails)


def split_at_wildcard(pattern: tuple[str, ...]) -> tuple[tuple[str, ...], Glob]:
    """Returns the names before the first one with a wildcard, and a Glob of the rest."""
    plain = tuple(takewhile(lambda name: not set(name) & set("*?["), pattern))
    return plain, Glob.of(pattern[len(plain) :])
