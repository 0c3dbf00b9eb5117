"""The engine in the caller's own process. A pickled `Fit` names this module."""

import copy
import os
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from kmeansd import engine
from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.fitting import files, pictures, released
from kmeansd.fitting.inputs import is_dask_array, new_rows, read_input
from kmeansd.fitting.job import LocalJob, Origin, default_threads, run_job
from kmeansd.fitting.rows import ClusteredRows, fingerprint

released.alias_moved_modules()


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The fields of a job's result, with arrays for lists. Those with a default may be missing
    from a pickle.
    """

    k: int
    init: str
    algorithm: str
    refine: str
    seed: int
    centers: Floats
    labels: Ints  # -1 for a row that was dropped
    distances: Floats
    sse: float
    initial_sse: float
    objective: float
    sizes: Ints
    cluster_sse: Floats
    iterations: int
    converged: bool
    metrics: dict[str, float | None]
    candidates: list[dict[str, Any]]
    warnings: list[Notice]
    timing: dict[str, float]
    columns: list[str] | None = None  # of a table
    options: dict[str, Any] | None = None  # of a table, with every choice that was made
    ids: list[str] | None = None  # with `id_column`
    modes: list[dict[str, str]] | None = None  # with categories
    k_choice: dict[str, Any] | None = None  # where k was searched for
    outliers: list[int] | None = None  # with `outlier_fraction`
    _model: engine.Codebook = field(kw_only=True)
    _origin: Origin | None = None
    _weights: Floats | None = None  # (clustered rows,)
    _rows: ClusteredRows | None = None
    _saved_profile: dict[str, Any] | None = None

    def predict(self, points: Any) -> Ints:
        """The cluster of each new row, under the fit's scaling and metric.

        A DataFrame's columns are matched by name. A row that `missing` drops gets -1.
        """
        rows = new_rows(points, self._origin)
        for message in rows.warnings:
            warn(message, stacklevel=2)
        labels, _ = self._model.predict(
            rows.points, rows.cell_names, engine.Control(default_threads())
        )
        return rows.for_every_row(labels, -1)

    def profile(self, data: Any = None) -> dict[str, Any]:
        """What sets each cluster apart, as a job's profile. `data` is what was clustered."""
        if data is None and self._saved_profile:
            return copy.deepcopy(self._saved_profile)
        return self._clustered_rows(data).profile(self)

    def plot(
        self,
        target: str | os.PathLike[str] | None = None,
        *,
        kind: str = "clusters",
        format: str | None = None,
        size: str = "regular",
        data: Any = None,
    ) -> bytes:
        """A job's plot, which is also written to any `target`, in the format that its name ends in.

        `kind` is clusters, candidates or profile, `format` svg or png, `size` regular or compact.
        """
        return pictures.plot(self, target, kind, format, size, data)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file for `kmeansd.load`. It holds the profile, but none of the rows."""
        record = {name: value for name, value in vars(self).items() if name != "_rows"}
        record |= {name: np.asarray(record[name]) for name in ("labels", "distances")}  # if Dask's
        with suppress(Invalid):  # The rows are gone, and the rest is still worth saving.
            record["_saved_profile"] = self.profile()
        files.write(path, record)

    def _known_origin(self) -> Origin:
        if self._origin is None:
            raise Invalid(
                "This result comes from kmeansd 1.0, which kept too little for a profile or a "
                "plot. It can still predict and be saved. For more, call kmeansd.fit again."
            )
        return self._origin

    def _clustered_rows(self, data: Any) -> ClusteredRows:
        origin = self._known_origin()
        if data is None and self._rows is not None:
            self._rows.check_unchanged()
            return self._rows
        if origin["fingerprint"] is None:
            raise Invalid(
                "The result of a Dask array uses only its own sample of the rows, which no pickle "
                "or file carries. Ask the result that fit returned, and leave out data."
            )
        if data is None:
            raise Invalid("This result has no copy of its rows. Give them again, as data=.")
        return ClusteredRows.found_in(new_rows(data, origin), self.labels, origin)

    def __repr__(self) -> str:
        return (
            f"Fit(k={self.k}, init={self.init!r}, sse={self.sse:.6g}, iterations={self.iterations})"
        )


def fit(
    points: Any,
    k: Any = None,
    *,
    weights: ArrayLike | None = None,
    classes: ArrayLike | None = None,
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Fit:
    """Cluster the rows of `points`, with the same options and the same result as a job.

    `points` is a NumPy or Dask array, a SciPy sparse matrix, or a pandas or polars DataFrame.
    `weights` and `classes` hold a value for each row.
    Bad input raises a ValueError that names the cause.
    """
    fields = {"k": k, **options}
    if is_dask_array(points):
        from kmeansd.fitting.sharded import fit_shards, options_on_shards

        if resolved := options_on_shards(points, fields, weights, classes):
            return Fit(**fit_shards(points, resolved, weights, threads, progress))
    job = read_input(points, fields, weights, classes)
    return result_of(job, run_job(job, threads, progress), keep_rows=True)


def result_of(job: LocalJob, outcome: engine.Outcome, *, keep_rows: bool) -> Fit:
    rows, summary = job.rows, job.result_fields | outcome.summary
    summary |= {name: np.array(summary[name]) for name in ("centers", "sizes", "cluster_sse")}
    summary["warnings"] = job.warnings + summary["warnings"]
    kept = (
        ClusteredRows.to_keep(rows.points, outcome.labels, summary["sizes"]) if keep_rows else None
    )
    mark = kept.fingerprint if kept and kept.sample is None else fingerprint(rows.points)
    return Fit(
        **summary,
        labels=rows.for_every_row(outcome.labels, -1),
        distances=rows.for_every_row(outcome.distances, np.nan),
        _model=outcome.codebook,
        _origin=Origin(recipe=job.recipe, select_by=job.options.select_by, fingerprint=mark),
        _weights=job.weights,
        _rows=kept,
    )


def load(path: str | os.PathLike[str]) -> Fit:
    """The result that `Fit.save` wrote. Nothing in the file is executed."""
    return files.read(path, Fit)
