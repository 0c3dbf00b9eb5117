"""A Dask array, whose chunks of rows are the shards."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import compress
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed
from distributed import default_client

from kmeansd.base.errors import InputError, Invalid, renumbered
from kmeansd.base.resources import available_memory
from kmeansd.distributed.cluster import Connection
from kmeansd.engine import CellNames, Codebook, Control
from kmeansd.engine.sharded import LocalShards, ShardRows, Shards

# Of this process's memory, for shards that are kept between passes where there is no cluster.
LOCAL_SHARE = 0.25


class ArrayShard:
    """Its chunks are computed when it is read, unless a cluster has done that."""

    def __init__(self, points: Any, weights: Any, first_row: int) -> None:
        self._points, self._weights, self._first_row = points, weights, first_row

    def read(self) -> ShardRows:
        points, weights = self._points, self._weights
        if isinstance(points, Delayed):
            points, weights = dask.compute(points, weights, scheduler="synchronous")
        return ShardRows(np.ascontiguousarray(points), weights, len(points), CellNames())

    def ids(self) -> None:
        return None

    @contextmanager
    def naming_faults(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise Invalid(renumbered(error.detail, self._first_row), "/data") from None

    def __sizeof__(self) -> int:
        return self._points.nbytes


def predict(model: Codebook, matrix: Any) -> tuple[Any, Any]:
    """Labels and distances, as Dask arrays."""
    found = da.apply_gufunc(
        model.predict, "(j)->(),()", matrix, output_dtypes=[np.int32, np.float64]
    )
    return found[0], found[1]


def as_matrix(array: Any) -> Any:
    if np.isnan(array.shape).any():
        array = array.copy().compute_chunk_sizes()
    single = array.dtype.kind == "f" and array.itemsize <= 4
    matrix = array[:, None] if array.ndim == 1 else array
    return matrix.astype(np.float32 if single else np.float64).rechunk({1: -1})


@contextmanager
def shards_of(matrix: Any, weights: Any, control: Control) -> Iterator[Shards]:
    """On the cluster of the current client, if there is one."""
    sizes = matrix.chunks[0]
    weighing = [None] * len(sizes)
    if weights is not None:
        weights = da.asarray(weights)
        if weights.shape != matrix.shape[:1] or weights.dtype.kind not in "biuf":
            detail = f"weights must hold one number for each of the {len(matrix)} rows."
            raise Invalid(detail, "/weights")
        weighing = list(weights.astype(np.float64).rechunk((sizes,)).to_delayed())
    starts = np.cumsum([0, *sizes]).tolist()
    filled = list(compress(zip(matrix.to_delayed().ravel(), weighing, starts, strict=False), sizes))
    try:
        client = default_client()
    except ValueError:
        client = None
    if client is None:
        memory = int(LOCAL_SHARE * available_memory())
        yield LocalShards([ArrayShard(*chunk) for chunk in filled], memory, control)
        return
    shards = Connection(client).shards(
        client.compute([dask.delayed(ArrayShard)(*c) for c in filled])
    )
    try:
        yield shards
    finally:
        shards.release()
