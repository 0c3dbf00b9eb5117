"""Provides `kmeansd.fit` and `kmeansd.load`, which run the pipeline in the caller's own process.

A pickled `Fit` names this module, so the class must stay importable from here.
"""

import copy
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from kmeansd import exports
from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice
from kmeansd.engine import Control, Result
from kmeansd.engine.details.drift import FEWEST_ROWS
from kmeansd.engine.job.fields import read_value
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.fitting import files, pictures, released
from kmeansd.fitting.arrays import is_dask_matrix
from kmeansd.fitting.control import controlled, default_threads
from kmeansd.fitting.inputs import LocalJob, new_rows, plan_input
from kmeansd.fitting.rows import ClusteredRows, fingerprint
from kmeansd.options.clustering import CENTER_FIELDS
from kmeansd.options.kinds import Choice
from kmeansd.pipeline.exported import ExportedModel
from kmeansd.pipeline.finished import Finished, LabelledRows, outlier_distance
from kmeansd.pipeline.fit import fit_rows
from kmeansd.pipeline.following import Followed
from kmeansd.pipeline.labels import Labels
from kmeansd.pipeline.model import NO_SCORES, Model, Prediction, Wanted

released.alias_moved_modules()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """The result of `kmeansd.fit`, with the model that labels new rows.

    It has the fields of a job's result, with NumPy arrays for the centers, labels and the like.
    """

    # These two are None in a model that was exported, or saved without its labels.
    labels: Ints  # -1 for a row that was dropped
    distances: Floats
    options: dict[str, Any] | None = None  # for a table: every choice that was made
    ids: list[str] | None = None  # with `id_column`
    _model: Model
    _array_options: dict[str, Any] | None = None  # for a bare array, whose `options` are None
    _select_by: str | None = None  # None if it comes from release 1.0
    _unusual_fraction: float | None = None
    _fingerprint: int | None = None  # of the rows; None if they were never held whole
    _weights: Floats | None = None  # (clustered rows,)
    _rows: ClusteredRows | None = None
    _saved_profile: dict[str, Any] | None = None

    def predict(self, points: Any, *, lazy: bool = False) -> Any:
        """Returns the cluster of each new row, under the fit's scaling and metric.

        A DataFrame's columns are matched by name. A row that `missing` drops gets -1. A Dask array
        is labelled chunk by chunk, and with `lazy` its labels are a Dask array too.
        """
        if is_dask_matrix(points):
            from kmeansd.fitting.sharded import predict_array

            clusters, warnings = predict_array(points, self._model, lazy)
        elif lazy:
            raise Invalid("lazy=True is for a Dask array of numbers. Leave it out.", "/lazy")
        else:
            rows = new_rows(points, self._model)
            labels, warnings, _ = self._model.label(rows, Control(default_threads()))
            clusters = labels.clusters
        _warn(warnings)
        return clusters

    def details(self, data: Any) -> dict[str, list[Any]]:
        """Returns each row's runner-up, how unusual it is and why, as `predict`'s `details`.

        `data` is as for `predict`, but a Dask array is computed whole. A drift gives a warning.
        """
        labels, warnings, _ = self._examine(data, Wanted(details=True, drift=True))
        _warn(warnings)
        return labels.details()

    def drift(self, data: Any) -> dict[str, Any]:
        """Returns how 100 rows or more differ from the fitted ones, as `predict`'s `drift`."""
        _, warnings, drift = self._examine(data, Wanted(drift=True))
        if drift is None:
            too_few = f"A test for drift takes {FEWEST_ROWS} rows or more."
            raise Invalid(too_few if self._model.baseline else NO_SCORES["message"], "/data")
        _warn([notice for notice in warnings if notice["code"] != "drift"])
        return asdict(drift)

    def _followed(self) -> Followed:
        return Followed("the earlier fit", self._model, self, self._all_options())

    def _all_options(self) -> dict[str, Any]:
        return self.options or self._array_options or {}

    def _examine(self, data: Any, wanted: Wanted) -> Prediction:
        model = self._whole_model()
        return model.label(new_rows(data, model), Control(default_threads()), wanted)

    def _whole_model(self) -> Model:
        """Returns the model with its baseline, which is worked out when it is first needed."""
        vars(self)["_model"] = _FinishedFit(self, None).whole_model()
        return self._model

    def profile(self, data: Any = None) -> dict[str, Any]:
        """Returns what sets each cluster apart, in the form of a job's profile.

        `data` is the data that was clustered. Give it if this result no longer has its rows, as
        after pickling, or if it kept only a sample and all rows are to be used. A fit of a Dask
        array that was never held whole uses its own sample, and takes no `data`.
        """
        return _FinishedFit(self, data).profile()

    def plot(
        self,
        target: str | os.PathLike[str] | None = None,
        *,
        kind: str = "clusters",
        format: str | None = None,
        size: str = "regular",
        data: Any = None,
    ) -> bytes:
        """Draws one of a job's plots, and returns the image's bytes, which a notebook shows.

        If `target` is given, the image is also written to that file. `kind` is "clusters",
        "candidates", "profile" or "changes", and `size` is "regular" or "compact". `format` is
        "svg" or "png"; by default it follows the suffix of `target`, or is "svg" if there is no
        target. `data` is as for `profile`.
        """
        return pictures.plot(_FinishedFit(self, data), target, kind, format, size)

    def save(self, path: str | os.PathLike[str], *, labels: bool = True) -> None:
        """Writes the result to a file for `kmeansd.load`, with the profile but none of the rows.

        Without `labels` it leaves out all that is of single rows, as an export does.
        """
        if not labels or self.labels is None:
            files.write(path, _without_labels(_FinishedFit(self, None).exported()).__getstate__())
            return
        state = {name: value for name, value in self.__getstate__().items() if name != "_rows"}
        # These two may be Dask arrays, which must be computed.
        state |= {name: np.asarray(state[name]) for name in ("labels", "distances")}
        with suppress(Invalid):  # If the rows are gone, the rest is still worth saving.
            state["_saved_profile"] = self.profile()
        files.write(path, state)

    def export(
        self, path: str | os.PathLike[str], *, format: str | None = None, **options: Any
    ) -> None:
        """Writes the model for use elsewhere, with no ids, labels or example rows.

        `format` follows the ending of `path` by default. `options` are those of that format.
        """
        format = format or Path(path).suffix.lower().removeprefix(".")
        format = read_value("format", Choice(*exports.FORMATS), format)
        content = exports.export(_FinishedFit(self, None), format, options)
        with files.replacing(path) as file:
            file.write(content)

    def __getstate__(self) -> dict[str, Any]:
        """Returns the fields to pickle. The model goes as a record, so that no pickle depends on
        the names of its classes. It gets its baseline first, since the rows stay behind.
        """
        return {"format": released.FORMAT, **vars(self), "_model": self._whole_model().to_record()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(_restored(state)))

    def __repr__(self) -> str:
        return (
            f"Fit(k={self.k}, init={self.init!r}, sse={self.sse:.6g}, iterations={self.iterations})"
        )


@dataclass(frozen=True)
class _FinishedFit(Finished):
    """A `Fit` behind the interface that the profile and the plots use.

    `data` is the clustered data if the caller has given it again, and otherwise None.
    """

    fit: Fit
    data: Any

    @property
    def has_rows(self) -> bool:
        return self.fit.labels is not None or self.data is not None

    def model(self) -> Model:
        return self.fit._model

    def result(self) -> Result:
        return self.fit

    def ids(self) -> list[str] | None:
        return self.fit.ids

    def select_by(self) -> str:
        if self.fit._select_by is None:
            raise _too_old()
        return self.fit._select_by

    def profile(self) -> dict[str, Any]:
        """Returns the saved profile if there is one and no `data`, and else works it out."""
        if self.data is None and self.fit._saved_profile:
            return copy.deepcopy(self.fit._saved_profile)
        return super().profile()

    def exported(self) -> ExportedModel:
        fit, profile = self.fit, None
        with suppress(Invalid):  # If the rows are gone, the rest is still worth having.
            profile = self.profile()
        return ExportedModel.of(
            fit._whole_model(), fit, fit._all_options(), fit._select_by, profile
        )

    def whole_model(self) -> Model:
        fit, model = self.fit, self.fit._model
        if fit.outliers and model.outlier_distance is None:
            model = replace(model, outlier_distance=outlier_distance(fit.distances, fit.outliers))
        if model.baseline:
            return model
        try:
            rows = self.labelled_rows()
        except Invalid:
            return model
        return replace(model, baseline=rows.baseline(model, fit.sizes, fit._unusual_fraction))

    def labelled_rows(self) -> LabelledRows:
        fit = self.fit
        return self._rows().labelled(Labels(fit.labels, fit.distances), fit._weights, fit.sizes)

    def _rows(self) -> ClusteredRows:
        """Returns the clustered rows: those in `data` if it was given, or else those the fit kept.

        Raises Invalid if there are none, or if they differ from the rows that were clustered.
        """
        fit = self.fit
        if fit._select_by is None:
            raise _too_old()
        if fit.labels is None:
            raise Invalid(
                "This is a model without labels. It has no rows, takes no data=, and has a profile "
                "only if one was saved with it."
            )
        if self.data is None and fit._rows is not None:
            fit._rows.check_unchanged()
            return fit._rows
        if fit._fingerprint is None:
            raise Invalid(
                "The result of a Dask array uses only its own sample of the rows, which no pickle "
                "or file carries. Ask the result that fit returned, and leave out data."
            )
        if self.data is None:
            raise Invalid("This result has no copy of its rows. Give them again, as data=.")
        return ClusteredRows.found_in(new_rows(self.data, fit._model), fit.labels, fit._fingerprint)


def _warn(warnings: list[Notice]) -> None:
    """Gives each notice as a warning, at the line that called a method of `Fit`."""
    for notice in warnings:
        warn(notice["message"], stacklevel=3)


def _too_old() -> Invalid:
    """Returns the error for asking a result of release 1.0 for a profile or a plot."""
    return Invalid(
        "This result comes from kmeansd 1.0, which kept too little for a profile or a plot. It can "
        "still predict and be saved. For more, call kmeansd.fit again."
    )


def fit(
    points: Any,
    k: Any = None,
    *,
    weights: ArrayLike | None = None,
    classes: ArrayLike | None = None,
    loads: ArrayLike | None = None,
    follows: Fit | None = None,
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Fit:
    """Clusters the rows of `points`, with the same options and the same result as a job.

    `points` is a NumPy or Dask array, a SciPy sparse matrix, a pandas or polars DataFrame, or a
    list of texts.
    `weights`, `classes` and `loads` hold a value for each row. `follows` is an earlier result:
    its options are the defaults, and its clusters keep their numbers and names.
    Bad input raises a ValueError that names the cause.
    """
    fields, followed = {"k": k, **options}, _followed(follows)
    for name in CENTER_FIELDS:
        if isinstance(earlier := fields.get(name), Fit):
            fields[name] = _named_centers(earlier)
    if is_dask_matrix(points):
        from kmeansd.fitting.sharded import fit_array, plan_on_shards

        if plan := plan_on_shards(points, fields, weights, classes, loads, followed):
            outcome, sample = fit_array(points, plan, weights, threads, progress)
            return Fit(
                **vars(outcome.result),
                labels=outcome.labels,
                distances=outcome.distances,
                _model=Model(outcome.codebook, None, outcome.result.cluster_names()),
                _array_options=plan.clustering_fields(),
                _select_by=plan.options.select_by,
                _unusual_fraction=plan.options.unusual_fraction,
                _rows=sample,
            )
    return run_job(plan_input(points, fields, weights, classes, loads, followed), threads, progress)


def _followed(follows: object) -> Followed | None:
    """Reads the argument `follows`, for which the service's "none" is as good as None."""
    if isinstance(follows, Fit):
        return follows._followed()
    if follows is None or (isinstance(follows, str) and follows == "none"):
        return None
    raise Invalid("follows takes a Fit, such as kmeansd.fit or kmeansd.load returns.", "/follows")


def _named_centers(earlier: Fit) -> Any:
    """Returns a result's centers by their columns' names, if its data had any."""
    recipe = earlier._model.recipe
    if not (recipe and recipe.layout.named and earlier.columns):
        return earlier.centers
    return [dict(zip(earlier.columns, center, strict=True)) for center in earlier.centers.tolist()]


def run_job(job: LocalJob, threads: int | None, progress: bool, keep_rows: bool = True) -> Fit:
    """Clusters rows that are in memory, and returns the `Fit`.

    With `keep_rows` the result holds on to the rows, or a sample of them, for its profile and
    plots.
    """
    plan, rows, recipe, shown_options = job
    with controlled(plan.options, threads, progress) as control:
        outcome = fit_rows(plan, rows, control)
    if recipe and rows.texts is not None:
        from kmeansd.pipeline.topics import with_topics  # It loads polars.

        outcome = with_topics(outcome, rows.texts, recipe.row_columns)
    result, clusters, distances, codebook = outcome
    columns = result.columns or (list(recipe.columns) if recipe else None)
    result = replace(result, columns=columns, warnings=rows.warnings + result.warnings)
    labels = Labels(clusters, distances).in_input(rows.kept, rows.input_rows, rows.ids)
    kept = ClusteredRows.to_keep(rows, clusters, result.sizes) if keep_rows else None
    return Fit(
        **vars(result),
        labels=labels.clusters,
        distances=labels.distances,
        options=shown_options,
        ids=rows.ids,
        _model=Model(codebook, recipe, result.cluster_names()),
        _array_options=None if shown_options else plan.clustering_fields(),
        _select_by=plan.options.select_by,
        _unusual_fraction=plan.options.unusual_fraction,
        _fingerprint=kept.fingerprint if kept and kept.sample is None else fingerprint(rows.points),
        _weights=rows.weights,
        _rows=kept,
    )


def load(path: str | os.PathLike[str]) -> Fit:
    """Returns the result that `Fit.save` wrote, or a model that was exported as JSON.

    Nothing in the file is executed.
    """
    if (document := files.json_in(path)) is None:
        return files.read(path, lambda state: _checked(_restored(state)))
    from kmeansd.pipeline.importing import imported  # It loads the readers of tables.

    return _without_labels(imported(document))


def _without_labels(exported: ExportedModel) -> Fit:
    nothing: Any = None
    options = dict(exported.options) or None
    return Fit(
        **vars(exported.result),
        labels=nothing,
        distances=nothing,
        options=options if exported.model.recipe else None,
        _array_options=None if exported.model.recipe else options,
        _model=exported.model,
        _select_by=exported.select_by,
        _saved_profile=dict(exported.profile) if exported.profile else None,
    )


def _restored(state: dict[str, Any]) -> Fit:
    """Builds a `Fit` from the state that this release or an earlier one pickled or saved."""
    fields = released.upgraded(state)
    return Fit(_model=Model.from_record(fields.pop("_model")), **fields)


def _checked(fit: Fit) -> Fit:
    """Returns the fit, or raises ValueError if its arrays disagree with each other.

    A damaged file could otherwise make the kernels read past the end of an array.
    """
    codebook = fit._model.codebook
    agree = codebook.is_sound() and len(codebook.centers) == fit.k == len(fit.sizes)
    if not (agree and (fit.labels is None or _labels_agree(fit))):
        raise ValueError("Its parts disagree.")
    return fit


def _labels_agree(fit: Fit) -> bool:
    clustered = np.count_nonzero(fit.labels >= 0)
    weights = np.ones(clustered) if fit._weights is None else fit._weights
    return bool(
        fit.labels.dtype == np.int32
        and fit.labels.shape == (len(fit.distances),)
        and fit.labels.max() < fit.k
        and weights.shape == (clustered,)
    )
