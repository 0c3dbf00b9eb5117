"""Reads a job that has succeeded back from the store, as the pipeline's values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.base.origins import Origins
from kmeansd.engine import Control, Result
from kmeansd.jobs.labels import stored_batches
from kmeansd.pipeline.exported import ExportedModel
from kmeansd.pipeline.finished import Finished, LabelledRows, outlier_distance
from kmeansd.pipeline.labels import Labels, LabelStream
from kmeansd.pipeline.model import Model
from kmeansd.pipeline.reading import with_reading
from kmeansd.store import BlobMissing, Job
from kmeansd.store.jobs import Jobs
from kmeansd.store.records import Arrays, as_array, from_json
from kmeansd.store.split_records import joined_record

_STORED_LABELS = ("labels", "distances")
_FEW_DETAILS = warning(
    "few_details",
    "This job ran on shards and did not keep its rows, so its only details are row, line, file and "
    "name. For runners-up, scores and reasons, send the rows to predict with details=true.",
)


class SucceededJob(Finished):
    """A succeeded job in the store, written by this release or an earlier one.

    `model_of` returns a job's model. It is passed in so that it can use a cache.
    """

    def __init__(self, jobs: Jobs, job: Job, model_of: Callable[[Job], Model]) -> None:
        self.job, self._jobs, self._model_of = job, jobs, model_of
        self._output: dict[str, np.ndarray] = {}

    @classmethod
    def before_storing(cls, jobs: Jobs, job: Job, output: Arrays) -> "SucceededJob":
        """Returns a running job as it will be once it has succeeded with this output."""
        arrays = {name: as_array(value) for name, value in output.items()}
        succeeded = cls(jobs, job, lambda _: _model_in(arrays, jobs, job))
        succeeded._output = arrays
        return succeeded

    @property
    def input_rows(self) -> int:
        return self.job.details["input"]["rows"]

    @property
    def _on_shards(self) -> bool:
        """Whether it ran on shards, and so stored only a sample of its rows."""
        return "label_batches" in self.job.details

    def model(self) -> Model:
        return self._model_of(self.job)

    def result(self) -> Result:
        return self._result

    def prefetch_result_and_labels(self) -> None:
        """Reads both in one call to the store, for a caller that will ask for both."""
        self._read("summary", *_STORED_LABELS)

    def select_by(self) -> str:
        return self.job.options["select_by"]

    def columns(self) -> list[str]:
        """Returns the names of the clustered columns, without the cost of loading the model."""
        return self.job.options.get("columns") or _recipe_record(self._jobs, self.job)["columns"]

    def labels(self) -> LabelStream:
        """Returns a label for every row of the input, the dropped ones included."""
        rows = self.input_rows
        if self._on_shards:
            return LabelStream(rows, partial(stored_batches, self._jobs, self.job))
        return self._in_input(self._own_labels()).stream()

    def labels_with_details(self, model: Model) -> tuple[LabelStream, list[Notice]]:
        """Returns `labels` with their details, and a warning if some cannot be had.

        `model` is its `whole_model`.
        """
        if self._on_shards:
            return LabelStream(self.input_rows, partial(self._named_batches, model)), [_FEW_DETAILS]
        rows = self.labelled_rows()
        labels = model.with_details(self._own_labels(), rows.points, Control())
        numbers = np.arange(len(labels)) if rows.row_numbers is None else rows.row_numbers
        set_aside = np.isin(numbers, self.result().outliers or ())
        labels = replace(labels, outliers=set_aside.astype(object))
        return self._in_input(labels).located(self._origins()).stream(), []

    def _named_batches(self, model: Model) -> Iterator[Labels]:
        """Yields the labels of a job on shards, with those details that need none of its cells."""
        origins, first_row = self._origins(), 0
        for batch in stored_batches(self._jobs, self.job):
            yield model.with_names(batch).located(origins, first_row)
            first_row += len(batch)

    def labelled_rows(self) -> LabelledRows:
        names = "points", "weights", "kept", "stands_for", "filled", "texts"
        arrays = self._jobs.input(self.job, *names)
        points, weights, kept = arrays["points"], arrays.get("weights"), arrays.get("kept")
        # A released version's sample of shards has only weights, which are the same but for a job
        # with weights of its own.
        stands_for = arrays.get("stands_for", weights if self._on_shards else None)
        labels, filled = self._own_labels(), arrays.get("filled")
        texts = from_json(arrays["texts"]) if "texts" in arrays else None
        return LabelledRows(
            points, weights, labels.clusters, labels.distances, kept, stands_for, filled, texts
        )

    def whole_model(self) -> Model:
        model, result = self.model(), self.result()
        with suppress(BlobMissing):  # If the rows are gone, the model goes without.
            if outliers := result.outliers:
                farthest = outlier_distance(self.labels().whole().distances, outliers)
                model = replace(model, outlier_distance=farthest)
            fraction, rows = self.job.options.get("unusual_fraction"), self.labelled_rows()
            model = replace(model, baseline=rows.baseline(model, result.sizes, fraction))
        return model

    def ids(self) -> Sequence[str] | Mapping[int, str] | None:
        facts = self._row_facts
        if "sample_ids" in facts:
            return dict(zip(facts["kept"].tolist(), from_json(facts["sample_ids"]), strict=True))
        return from_json(facts["ids"]) if "ids" in facts else None

    def exported(self) -> ExportedModel:
        model, options, profile = self.whole_model(), self.job.options, None
        with suppress(BlobMissing):  # If the rows are gone, the rest is still worth having.
            profile = self.profile()
        return ExportedModel.of(model, self.result(), options, self.select_by(), profile)

    def _in_input(self, labels: Labels) -> Labels:
        """Spreads the labels of the stored rows over all the input's rows, and adds any ids."""
        facts = self._row_facts
        ids = from_json(facts["ids"]) if "ids" in facts else None
        return labels.in_input(facts.get("kept"), self.input_rows, ids)

    def _origins(self) -> Origins | None:
        """Returns the input rows' lines and files, if the job stored any."""
        stored = self._jobs.input(self.job, "origins").get("origins")
        return None if stored is None else Origins.from_record(from_json(stored))

    def _own_labels(self) -> Labels:
        """Returns the labels of the rows in the stored matrix. On shards, those are a sample."""
        return Labels.from_arrays(self._read(*_STORED_LABELS))

    def _read(self, *names: str) -> dict[str, np.ndarray]:
        """Returns the job's output, with at least these arrays. None is read twice."""
        if unread := [name for name in names if name not in self._output]:
            self._output |= self._jobs.output(self.job, *unread)
        return self._output

    @cached_property
    def _result(self) -> Result:
        return Result.from_record(joined_record("summary", self._read("summary")))

    @cached_property
    def _row_facts(self) -> dict[str, np.ndarray]:
        """The stored arrays, if any, that say which input rows were kept and what their ids are."""
        if not self.job.details["has_row_facts"]:
            return {}
        return self._jobs.input(self.job, "kept", "ids", "sample_ids")


def likely_shape(job: Job) -> tuple[int, int]:
    """Returns about how many centers and columns a job's result has, from its record alone."""
    options, recipe = job.options, job.details["recipe"]
    k = options.get("k")
    ks = [each for each in (k if isinstance(k, list) else [k]) if isinstance(each, int)]
    columns = len(recipe["columns"]) if "columns" in recipe else recipe["width"]
    columns = job.details.get("embedding_columns", columns)
    categories = (recipe.get("attributes") or {}).get("categories", {})
    return max(ks, default=options.get("k_max") or 1), columns + sum(map(len, categories.values()))


def stored_model(jobs: Jobs, job: Job) -> Model:
    """Reads a job's model: the recipe from the job's record, and the codebook from its result."""
    return _model_in(jobs.output(job, "model"), jobs, job)


def _model_in(output: Mapping[str, np.ndarray], jobs: Jobs, job: Job) -> Model:
    return Model.from_record(joined_record("model", output) | {"recipe": _recipe_record(jobs, job)})


def _recipe_record(jobs: Jobs, job: Job) -> dict[str, Any]:
    """Returns the whole record of a job's recipe, including whatever is stored apart from it."""
    record = job.details["recipe"]
    if "columns" not in record:  # A very wide job, or one of texts, stores its long lists apart.
        record = record | joined_record("recipe", jobs.input(job, "recipe"))
    return with_reading(record, job.options, job.details["input"])
