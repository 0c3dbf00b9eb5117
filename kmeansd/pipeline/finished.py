"""A finished fit, wherever it is kept, as its profile and its plots need it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kmeansd import engine
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.pipeline.model import Model


class LabelledRows(NamedTuple):
    """The rows that were clustered, or a weighted sample of them, with their labels."""

    points: Floats  # in the data's units
    weights: Floats | None  # in a sample, of all the rows that each stands for
    labels: Ints
    distances: Floats
    row_numbers: Ints | None  # in the input; None if these are all of its rows


class Finished(ABC):
    """A stored job or a `Fit`. Each part is fetched only when it is asked for."""

    @abstractmethod
    def model(self) -> Model: ...

    @abstractmethod
    def result(self) -> engine.Result: ...

    @abstractmethod
    def select_by(self) -> str:
        """Returns the option that picked the winning run."""

    @abstractmethod
    def labelled_rows(self) -> LabelledRows: ...

    @abstractmethod
    def ids(self) -> Sequence[str] | Mapping[int, str] | None:
        """Returns the ids of at least the labelled rows, by row number."""

    def profile(self) -> dict[str, Any]:
        """Works out what sets each cluster apart, in the form that the API gives."""
        rows, result, model = self.labelled_rows(), self.result(), self.model()
        points = engine.Data(rows.points, rows.weights).point_set(engine.Control())
        clustering = points, rows.labels, rows.distances, result.sizes.tolist()
        about_rows: dict[str, Any] = {
            "row_numbers": rows.row_numbers,
            "ids": self.ids(),
            "outliers": result.outliers or (),
        }
        if attributes := model.codebook.attributes:
            centers = result.centers.tolist()
            return engine.profile_with_attributes(*clustering, attributes, centers, **about_rows)
        return engine.profile_clusters(*clustering, model.columns, **about_rows)
