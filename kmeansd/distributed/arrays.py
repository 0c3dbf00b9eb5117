"""Lets `kmeansd.fit` and `predict` work on a Dask array, with each chunk of rows as a shard."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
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
from kmeansd.distributed.shards import DaskShards
from kmeansd.engine import CellNames, Codebook, Control
from kmeansd.engine.sharded import LocalShards, ShardRows, Shards
from kmeansd.pipeline.model import Prediction

# With no cluster, this share of the available memory is for shards, to keep them between passes.
LOCAL_SHARE = 0.25


class ArrayShard:
    """One chunk of a Dask array's rows, with any weights, as a shard.

    Without a cluster it holds delayed chunks, and computes them whenever it is read. On a cluster,
    it is built from chunks that have been computed already.
    """

    def __init__(self, points: Any, weights: Any, first_row: int) -> None:
        self._points, self._weights, self._first_row = points, weights, first_row

    def read(self) -> ShardRows:
        points, weights = self._points, self._weights
        if isinstance(points, Delayed):
            points, weights = dask.compute(points, weights, scheduler="synchronous")
        return ShardRows(np.ascontiguousarray(points), weights, len(points), CellNames())

    def ids(self) -> None:
        return None

    def naming_faults(self) -> AbstractContextManager[None]:
        """Rewords any error about a row from the `with` block, to count from the array's start."""
        return _counting_from(self._first_row)

    def __sizeof__(self) -> int:
        return self._points.nbytes


@contextmanager
def _counting_from(first_row: int) -> Iterator[None]:
    """Rewords an error about a row of a chunk, so that it counts from the array's first row."""
    try:
        yield
    except InputError as error:
        raise Invalid(renumbered(error.detail, first_row), "/data") from None


def lazy_labels(codebook: Codebook, matrix: Any) -> tuple[Any, Any]:
    """Returns the rows' labels and distances as Dask arrays, which are computed on demand."""
    found = da.apply_gufunc(
        codebook.predict, "(j)->(),()", matrix, output_dtypes=[np.int32, np.float64]
    )
    return found[0], found[1]


def predict_chunks(predict: Callable[[Any], Prediction], matrix: Any, lazy: bool) -> Any:
    """Labels each chunk on its own, so that the rows are never all in memory at once.

    Returns a list with each chunk's first row number and its prediction or, if `lazy`, a Dask array
    of the labels.
    """
    sizes = matrix.chunks[0]
    starts = np.cumsum([0, *sizes[:-1]]).tolist()
    task = dask.delayed(partial(_predict_chunk, predict))
    tasks = list(map(task, matrix.to_delayed().ravel(), starts))
    if not lazy:
        return list(zip(starts, dask.compute(*tasks), strict=True))
    labels = (
        da.from_delayed(each.labels.clusters, (size,), np.int32)
        for each, size in zip(tasks, sizes, strict=True)
    )
    return da.concatenate(list(labels))


def _predict_chunk(predict: Callable[[Any], Prediction], chunk: Any, first_row: int) -> Prediction:
    with _counting_from(first_row):
        return predict(chunk)


def as_dask_matrix(array: Any) -> Any:
    """Returns the array as rows of float32 or float64, in chunks that each span all the columns.

    A 1-D array is one column. If the chunks' sizes are unknown, they are computed.
    """
    if np.isnan(array.shape).any():
        array = array.copy().compute_chunk_sizes()
    single = array.dtype.kind == "f" and array.itemsize <= 4
    matrix = array[:, None] if array.ndim == 1 else array
    return matrix.astype(np.float32 if single else np.float64).rechunk({1: -1})


@contextmanager
def shards_of(matrix: Any, weights: Any, control: Control) -> Iterator[Shards]:
    """Yields the matrix's non-empty chunks as shards, for use during the `with` block.

    They are worked on by the cluster of Dask's current client if there is one, and otherwise by
    this process's threads. Raises Invalid if `weights` is given but is not a number for each row.
    """
    sizes = matrix.chunks[0]
    weight_chunks = [None] * len(sizes)
    if weights is not None:
        weights = da.asarray(weights)
        if weights.shape != matrix.shape[:1] or weights.dtype.kind not in "biuf":
            detail = f"weights must hold one number for each of the {len(matrix)} rows."
            raise Invalid(detail, "/weights")
        weight_chunks = list(weights.astype(np.float64).rechunk((sizes,)).to_delayed())
    starts = np.cumsum([0, *sizes]).tolist()
    non_empty = list(
        compress(zip(matrix.to_delayed().ravel(), weight_chunks, starts, strict=False), sizes)
    )
    try:
        client = default_client()
    except ValueError:
        client = None
    if client is None:
        memory = int(LOCAL_SHARE * available_memory())
        yield LocalShards([ArrayShard(*chunk) for chunk in non_empty], memory, control)
        return
    shards = DaskShards(
        Connection(client), client.compute([dask.delayed(ArrayShard)(*c) for c in non_empty])
    )
    try:
        yield shards
    finally:
        shards.release()
