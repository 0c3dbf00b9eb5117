"""The clustering that a search changes and improves, for each kind of rows that it takes."""

from kmeansd.engine.algorithms.lloyd_state import LloydState
from kmeansd.engine.algorithms.sparse_moves import SparseSearchState
from kmeansd.engine.points.sparse import LocalPoints, SparsePoints
from kmeansd.engine.runtime.arrays import Floats

# Both classes offer `run`, `activate`, `deactivate`, `active`, `centers`, `labels`, `sse`, `errors`
# and `cluster_weights`, and the function `utilities` takes either.
SearchState = LloydState | SparseSearchState


def search_state(points: LocalPoints, centers: Floats, spares: int = 0) -> SearchState:
    """Returns a state for these rows that starts from `centers`.

    It has room for `spares` more centers, which start out inactive.
    """
    if isinstance(points, SparsePoints):
        return SparseSearchState(points, centers, spares)
    return LloydState.with_spares(points, centers, spares)
