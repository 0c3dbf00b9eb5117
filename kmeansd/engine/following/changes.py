"""Reports what has changed since the earlier clustering, in figures and in words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kmeansd.base.notations import Dates, Ranks
from kmeansd.base.short_names import ShortNames
from kmeansd.base.wording import counted, listed
from kmeansd.engine.following.earlier import Earlier
from kmeansd.engine.following.lineage import Descent, descents
from kmeansd.engine.following.numbering import Flows
from kmeansd.engine.measures.profile_wording import (
    LONGEST_NAME,
    PHRASES,
    WORTH_SAYING,
    rounded,
    share,
)
from kmeansd.engine.runtime.arrays import Floats

# With more cells than this, the result lists the flows that there are, in place of the table.
MOST_FLOW_CELLS = 250_000
# A cluster has grown or shrunk if its share of the rows has changed by this factor.
NOTABLE_GROWTH = 1.1


def changes_since(
    earlier: Earlier, flows: Flows, centers: Floats, mean_weight: float
) -> dict[str, Any]:
    """Returns the result's `changes`, for new `centers` in the data's units.

    `mean_weight` is that of the job's rows, and is taken for that of the earlier ones too.
    """
    centers = earlier.centers_as_before(centers)
    encoded = earlier.codebook.transform(centers)
    radii = np.sqrt(earlier.cluster_sse / np.maximum(earlier.sizes, 1) / mean_weight)
    found = descents(earlier, flows, encoded, radii)
    wording = _Wording(earlier, flows, centers, encoded, radii)
    clusters = []
    for new, descent in enumerate(found):
        status, old, is_heir, _ = descent
        name = earlier.cluster_names[old] if old is not None and is_heir else None
        cluster = {"follows": old, "status": status, "summary": wording.summary(new, descent)}
        clusters.append(cluster | ({"name": name} if name else {}))
    table = flows.tocoo()
    if earlier.k * len(centers) <= MOST_FLOW_CELLS:
        counts = {"flows": flows.toarray().tolist()}
    else:
        counts = {"flow_list": np.column_stack([table.row, table.col, table.data]).tolist()}
    return {
        "kept": float(flows.trace() / flows.sum()),
        **counts,
        "clusters": clusters,
        "ended": sorted(set(range(earlier.k)) - {descent.follows for descent in found}),
    }


class _Wording:
    """Says what became of each cluster. The new centers come in the earlier columns."""

    def __init__(
        self, earlier: Earlier, flows: Flows, centers: Floats, encoded: Floats, radii: Floats
    ) -> None:
        self._earlier, self._centers, self._encoded, self._radii = earlier, centers, encoded, radii
        self._sizes, self._sources = flows.sum(axis=0), flows.argmax(axis=0)
        self._names, self._attributes = ShortNames(earlier.columns), earlier.codebook.attributes

    def summary(self, new: int, descent: Descent) -> str:
        """Returns a sentence on the cluster's rows, and one on its center if that has moved."""
        old, now = descent.follows, self._sizes[new] / self._sizes.sum()
        rows = f"{counted(int(self._sizes[new]), 'row')} ({share(now)})"
        if old is None:
            nearest = int(self._sources[new])
            moves = self._moves(nearest, new, "{name} {now} against {then}") if now else ""
            return f"New, with {rows}." + (f" Beside old {nearest}: {moves}." if moves else "")
        olds = sorted([old, *descent.absorbed])
        then = self._earlier.sizes[olds].sum() / max(self._earlier.sizes.sum(), 1)
        if descent.status == "merged":
            first = f"Old {_joined(olds)} merged, and have {rows}, against {share(then)} before."
        elif descent.status == "split":
            first = f"Split from old {old}, which had {share(then)} of the rows, and has {rows}."
        else:
            first = _growth(then, now) + ("." if old == new else f", and was number {old}.")
        moves = self._moves(old, new, "{name} from {then} to {now}")
        since = f" from old {old}" if descent.absorbed else ""
        return f"{first} Moved{since}: {moves}." if moves else first

    def _moves(self, old: int, new: int, form: str) -> str:
        """Returns a phrase in this form for each of the few columns that have moved the most."""
        moves = np.abs(self._encoded[new] - self._earlier.codebook.centers[old])
        least = WORTH_SAYING * self._radii[old] / np.sqrt(len(moves))
        if self._attributes and self._attributes.geo:  # Three encoded columns stand for two.
            first = len(self._attributes.numbers)
            moves[first : first + 3] = np.linalg.norm(moves[first : first + 3])
            moves = np.delete(moves, first)
        phrases = []
        for column in np.argsort(-moves, kind="stable")[:PHRASES].tolist():
            then, now = self._values(column, self._earlier.centers[old], self._centers[new])
            if moves[column] > least and then != now:
                name = self._names.of(self._earlier.columns[column], LONGEST_NAME)
                phrases.append(form.format(name=name, then=then, now=now))
        return ", ".join(phrases)

    def _values(self, column: int, *centers: Floats) -> list[str]:
        """Returns two centers' values in a column as text: shares, ranks, dates or numbers."""
        values = [float(center[column]) for center in centers]
        if self._attributes and column >= self._attributes.first_category:
            return list(map(share, values))
        notation = self._earlier.notations.get(self._earlier.columns[column])
        if isinstance(notation, Ranks | Dates):
            return list(map(notation.word, values))
        return [rounded(value, abs(values[0] - values[1])) for value in values]


def _growth(then: float, now: float) -> str:
    """Returns words for a cluster that had the share `then` of the rows, and has `now`."""
    if share(then) == share(now) or max(then, now) < NOTABLE_GROWTH * min(then, now):
        return f"Steady at {share(now)} of the rows"
    return f"{'Grew' if now > then else 'Shrank'} from {share(then)} to {share(now)} of the rows"


def _joined(numbers: Sequence[int]) -> str:
    """Returns two numbers or more as in "1, 4 and 5", and counts those past the first few."""
    words = list(map(str, numbers))
    return listed(words, 5) if len(words) > 5 else f"{', '.join(words[:-1])} and {words[-1]}"
