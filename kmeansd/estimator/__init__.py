"""Provides `kmeansd.KMeans`, a scikit-learn estimator that is built on `kmeansd.fit`.

Only this package imports scikit-learn.
"""

import inspect
import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

try:
    from sklearn.base import (
        BaseEstimator,
        ClassNamePrefixFeaturesOutMixin,
        ClusterMixin,
        TransformerMixin,
    )
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "kmeansd.KMeans needs scikit-learn: `pip install scikit-learn`, or install "
        "kmeansd with its extra, `sklearn`. kmeansd.fit works without it."
    ) from error

from kmeansd import engine
from kmeansd.engine.algorithms import OBJECTIVES
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.estimator.arguments import OUR_ARGUMENTS, jobs_for, threads_for, weights_for
from kmeansd.estimator.distances import distances_to_all
from kmeansd.fitting import run_job
from kmeansd.fitting.inputs import TABLE_OPTIONS, new_rows
from kmeansd.pipeline.model import Model
from kmeansd.pipeline.rows import Rows, for_every_row

# The result's warnings that `fit` issues as Python warnings. The others are only advice, and would
# flood the output of a `GridSearchCV`.
_RAISED = {
    "fewer_distinct_points": ConvergenceWarning,
    "empty_clusters": ConvergenceWarning,
    "rows_dropped": UserWarning,
}


class KMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    """k-means clustering, with the arguments, methods and attributes of scikit-learn's `KMeans`.

    The default `init` is "auto", which is kmeansd's search for a lower SSE. `n_clusters` may also
    be a list or "auto", and `init` and `algorithm` may be any of kmeansd's. Every other option of
    `kmeansd.fit` is an argument too, and None stands for its default. After a fit, `result_` is the
    whole `Fit`.
    """

    def __init__(
        self,
        n_clusters: Any = 8,
        *,
        init: Any = "auto",
        n_init: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-4,
        verbose: int = 0,
        random_state: int | np.random.RandomState | None = None,
        copy_x: bool = True,
        algorithm: str | list[str] = "lloyd",
        **options: Any,
    ) -> None:
        self.n_clusters, self.init, self.n_init = n_clusters, init, n_init
        self.max_iter, self.tol, self.verbose = max_iter, tol, verbose
        self.random_state, self.copy_x, self.algorithm = random_state, copy_x, algorithm
        for name in OUR_ARGUMENTS:
            setattr(self, name, options.pop(name, None))
        if options:
            raise TypeError(f"KMeans got an unexpected keyword argument {min(options)!r}.")

    def fit(self, X: Any, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Clusters the rows of `X`, and returns the estimator. `y` is ignored."""
        X = self._checked(X, reset=True)
        weights = None if sample_weight is None else weights_for(sample_weight, X)
        arguments, best = self._arguments(), None
        for job in jobs_for(arguments, X, weights):
            result = run_job(job, threads_for(arguments), bool(self.verbose), keep_rows=False)
            if best is None or result.objective < best.objective:
                best = result
        assert best is not None
        for notice in best.warnings:
            if notice["code"] in _RAISED:
                warnings.warn(notice["message"], _RAISED[notice["code"]], stacklevel=2)
        if self.verbose:
            print(best)

        self.result_ = best
        self._dtype = np.dtype(best._model.codebook.dtype)
        # With too few distinct rows the result has fewer than k centers. But the next step of a
        # scikit-learn pipeline still counts on k columns from `transform`.
        self._n_features_out = max(best.k, min(job.plan.options.ks))
        self.cluster_centers_ = self._padded(best.centers).astype(self._dtype)
        self.labels_, self.inertia_, self.n_iter_ = best.labels, best.sse, best.iterations
        return self

    def fit_predict(self, X: Any, y: object = None, sample_weight: ArrayLike | None = None) -> Ints:
        """Clusters the rows of `X`, and returns their labels."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def fit_transform(
        self, X: Any, y: object = None, sample_weight: ArrayLike | None = None
    ) -> Floats:
        """Clusters the rows of `X`, and returns their distances to each center."""
        return self.fit(X, sample_weight=sample_weight).transform(X)

    def predict(self, X: Any) -> Ints:
        """Returns the number of each row's nearest center."""
        rows = self._new_rows(X)
        return Model(self._codebook()).label(rows, self._control()).labels.clusters

    def transform(self, X: Any) -> Floats:
        """Returns the distance from each row to each center, under the fit's scaling and metric."""
        rows, codebook = self._new_rows(X), self._codebook()
        distances = distances_to_all(self._encoded(rows, codebook), codebook)
        # A category's value that the fit never saw adds to the squared distance. That term is a
        # square, so it does not belong in a sum of absolute differences.
        if (
            codebook.metric != "manhattan"
            and (unseen := codebook.unseen_squares(rows.points)).any()
        ):
            distances = np.hypot(distances, np.sqrt(unseen)[:, None])
        return for_every_row(distances, rows.kept, rows.input_rows, np.nan)

    def score(self, X: Any, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """Returns minus the SSE of the rows about their nearest centers."""
        rows, codebook = self._new_rows(X), self._codebook()
        points = self._encoded(rows, codebook)
        squared = OBJECTIVES[codebook.metric].label(points, codebook.centers).squared
        if codebook.metric == "euclidean":
            squared += codebook.unseen_squares(rows.points)
        squared = for_every_row(squared, rows.kept, rows.input_rows, 0)
        if sample_weight is not None:
            squared = squared * weights_for(sample_weight, squared)
        return -float(squared.sum())

    def _arguments(self) -> dict[str, Any]:
        """Returns the arguments of `KMeans`. In a subclass, `get_params` may give others."""
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def _checked(self, X: Any, *, reset: bool) -> Any:
        """Checks and converts `X` as scikit-learn does, and returns it.

        If an option about columns is set, `X` is a table that need not be all numbers, and is
        returned as it is. `reset` records the number and names of its columns, as a fit must.
        """
        if any(getattr(self, name, None) is not None for name in TABLE_OPTIONS):
            return validate_data(self, X, skip_check_array=True) if reset else X
        return validate_data(
            self, X, reset=reset, accept_sparse="csr", dtype=[np.float64, np.float32], order="C"
        )

    def _new_rows(self, X: Any) -> Rows:
        """Turns `X` into rows like the fitted ones, and issues any warnings about them."""
        check_is_fitted(self, "result_")
        rows = new_rows(self._checked(X, reset=False), self.result_._model)
        for notice in rows.warnings:
            warnings.warn(notice["message"], stacklevel=3)
        return rows

    def _codebook(self) -> engine.Codebook:
        """Returns the fit's codebook, with the centers that `cluster_centers_` now holds.

        Users may reorder or replace that attribute after a fit, and expect `predict` to follow.
        """
        codebook, given = self.result_._model.codebook, np.asarray(self.cluster_centers_)
        if np.array_equal(given, self._padded(self.result_.centers).astype(self._dtype)):
            return replace(codebook, centers=self._padded(codebook.centers))
        return replace(codebook, centers=np.ascontiguousarray(codebook.transform(given)))

    def _padded(self, centers: Floats) -> Floats:
        """Repeats the last center until there is one for each column that `transform` must give."""
        return centers[np.minimum(np.arange(self._n_features_out), len(centers) - 1)]

    def _control(self) -> engine.Control:
        return engine.Control(threads_for(self._arguments()))

    def _encoded(self, rows: Rows, codebook: engine.Codebook) -> PointSet:
        """Checks the rows, and returns them in the space in which the fit clustered."""
        codebook.check_columns(rows.points)
        return codebook.encode(rows.points, rows.cell_names, self._control())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _spell_out_options(estimator: Any) -> None:
    """Replaces `**options` in the constructor's signature with a keyword for each option.

    scikit-learn finds an estimator's arguments in that signature, and would overlook `**options`.
    Each also gets a default on the class, for a pickle or a subclass that does not know of it.
    """
    *named, _ = inspect.signature(estimator.__init__).parameters.values()
    ours = [inspect.Parameter(name, named[-1].kind, default=None) for name in OUR_ARGUMENTS]
    estimator.__init__.__signature__ = inspect.Signature([*named, *ours])
    for name in OUR_ARGUMENTS:
        setattr(estimator, name, None)


_spell_out_options(KMeans)
_ARGUMENTS = KMeans._get_param_names()
