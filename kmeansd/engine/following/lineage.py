"""Works out which earlier cluster each new one comes from, and whether it split, merged or began.

The flows alone cannot tell a birth from a split, since the earlier model gives every row some
label. So this also asks how far each new center lies from the earlier one.
"""

from typing import Literal, NamedTuple

import numpy as np

from kmeansd.engine.following.earlier import Earlier
from kmeansd.engine.following.numbering import Flows
from kmeansd.engine.runtime.arrays import Floats

Status = Literal["continues", "new", "split", "merged"]

# These two are shares of the rows that an earlier cluster would have, had it grown like the others.
DWINDLED = 0.2  # With fewer, what is left of it has not merged with anything.
INTACT = 0.75  # With more, it has not been split.
# A new cluster may be the heir of an earlier one that gives it this share of its rows.
LEAST_INHERITANCE = 0.25
# A cluster has stayed in place if another has gone this many times as far from the earlier center.
STAYING = 3


class Descent(NamedTuple):
    """Where one new cluster comes from."""

    status: Status
    follows: int | None = None
    is_heir: bool = False  # Of those that follow one cluster, only its heir keeps its name.
    absorbed: tuple[int, ...] = ()  # the other earlier clusters that have merged into it


def descents(earlier: Earlier, flows: Flows, centers: Floats, radii: Floats) -> list[Descent]:
    """Returns each new cluster's descent.

    `centers` are the new ones, encoded as the earlier ones were, and `radii` are the earlier
    clusters' root mean squared distances.
    """
    return _Lineage(earlier, flows, centers, radii).descents()


class _Lineage:
    def __init__(self, earlier: Earlier, flows: Flows, centers: Floats, radii: Floats) -> None:
        self._flows, self._radii = flows, radii
        self._old_centers, self._centers = earlier.codebook.centers, centers
        self._sent, self._sizes = flows.sum(axis=1), flows.sum(axis=0)
        self._main_source, self._main_target = flows.argmax(axis=0), flows.argmax(axis=1)
        table = flows.tocoo()
        pairs = zip(table.row.tolist(), table.col.tolist(), strict=True)
        self._rows = dict(zip(pairs, table.data.tolist(), strict=True))
        lasting = (self._sent > 0) & (earlier.sizes > 0)
        growth = np.sort(self._sent[lasting] / earlier.sizes[lasting])
        # The lower median, since a birth swells the cluster whose label its rows get.
        self._expected = earlier.sizes * (growth[(len(growth) - 1) // 2] if len(growth) else 1)
        self._dwindled = self._sent <= DWINDLED * self._expected

    def descents(self) -> list[Descent]:
        born = {new for new in range(len(self._centers)) if self._is_born(new)}
        heirs = self._heirs(born)
        follows = dict(heirs)
        for new, old in enumerate(self._main_source.tolist()):
            if new not in born and 2 * self._rows.get((old, new), 0) > self._sizes[new]:
                follows.setdefault(new, old)
        followers = np.bincount(np.fromiter(follows.values(), int), minlength=len(self._sent))
        absorbed: dict[int, list[int]] = {}
        for old in np.flatnonzero((followers == 0) & ~self._dwindled).tolist():
            new = int(self._main_target[old])
            if self._has_most_of(old, new):
                absorbed.setdefault(new, []).append(old)

        def descent(new: int) -> Descent:
            if new not in follows:
                return Descent("new")
            status: Status = "split" if followers[follows[new]] > 1 else "continues"
            others = tuple(absorbed.get(new, ()))
            return Descent("merged" if others else status, follows[new], new in heirs, others)

        return list(map(descent, range(len(self._centers))))

    def _heirs(self, born: set[int]) -> dict[int, int]:
        """Pairs new clusters with earlier ones: those of one number first, then by their rows."""
        heirs: dict[int, int] = {}
        taken = set()
        for old, new in sorted(
            self._rows, key=lambda pair: (pair[0] != pair[1], -self._rows[pair])
        ):
            inherits = self._rows[old, new] >= LEAST_INHERITANCE * self._sizes[new]
            free = not (new in born or new in heirs or old in taken)
            if free and (inherits or (self._has_most_of(old, new) and not self._dwindled[old])):
                heirs[new] = old
                taken.add(old)
        # A fixed center may be nearest to no row at all.
        for number in range(min(len(self._sent), len(self._sizes))):
            if not (self._sizes[number] or self._sent[number]):
                heirs[number] = number
        return heirs

    def _has_most_of(self, old: int, new: int) -> bool:
        return 2 * self._rows.get((old, new), 0) >= self._sent[old]

    def _is_born(self, new: int) -> bool:
        """Says whether a cluster's rows lie where there were none, and did not move there.

        They must be too far out to have been in the earlier cluster whose label they get. That one
        must then be still in its place, or be farther from them than from its own neighbour.
        """
        old = int(self._main_source[new])
        if not (rows := self._rows.get((old, new), 0)):
            return False
        distance = self._distance(old, new)
        # So many rows, so far out, would alone have had more than that cluster's whole SSE.
        if distance <= self._radii[old] * np.sqrt(max(1, self._expected[old] / rows)):
            return False
        gaps = np.linalg.norm(self._old_centers - self._old_centers[old], axis=1)
        if distance > np.delete(gaps, old).min(initial=np.inf):
            return True
        stayed = sum(
            self._rows[old, other]
            for other in self._flows[[old]].indices.tolist()
            if STAYING * self._distance(old, other) < distance
        )
        return bool(stayed > INTACT * self._expected[old])

    def _distance(self, old: int, new: int) -> float:
        return float(np.linalg.norm(self._centers[new] - self._old_centers[old]))
