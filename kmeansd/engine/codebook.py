"""What it takes to label new rows as a job labelled its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kmeansd.base.attributes import UNSEEN, Attributes
from kmeansd.base.errors import Invalid
from kmeansd.engine.algorithms import OBJECTIVES
from kmeansd.engine.algorithms.objective import Metric
from kmeansd.engine.assignment.nearest import MOST_ROWS_SCANNED
from kmeansd.engine.encoder import Encoder
from kmeansd.engine.encoder.attributes import encoder_for
from kmeansd.engine.points.data import CellNames, Data, check_cells, first_cell_out_of_range
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints, for_json
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.scaling import Scaling

BATCH_CELLS = 1 << 22


@dataclass(frozen=True)
class Codebook:
    """A job's centers, with its encoder and objective. Its fields are stored under these names."""

    centers: Floats  # (k, columns), encoded
    metric: Metric
    scaling: Scaling | None
    dtype: str  # the precision that the job's encoded rows had
    attributes: Attributes | None = None

    @property
    def encoder(self) -> Encoder:
        unit_length = OBJECTIVES[self.metric].unit_length
        return encoder_for(self.attributes, self.scaling, unit_length, np.dtype(self.dtype))

    def transform(self, rows: Floats) -> Floats:
        return self.encoder.encode_centers(rows)

    def transform_rows(self, rows: Floats) -> Floats:
        """Rows as they are clustered, still sparse if they can be. `transform` is for centers."""
        points = self.encode(rows, CellNames(), Control())
        return points.matrix if isinstance(points, SparsePoints) else points.take(slice(None))

    def predict(
        self, rows: Floats, cell_names: CellNames | None = None, control: Control | None = None
    ) -> tuple[Ints, Floats]:
        """Each row's nearest center, and its distance to it by the job's scaling and metric."""
        self.check_columns(rows)
        if not rows.shape[0]:
            return np.empty(0, np.int32), np.empty(0)
        cell_names, control = cell_names or CellNames(), control or Control()
        if self.attributes:
            return self._predict_by_batches(rows, self.attributes, cell_names, control)
        clustering = OBJECTIVES[self.metric].label(
            self.encode(rows, cell_names, control), self.centers
        )
        return clustering.labels, clustering.distances()

    def check_columns(self, rows: Floats) -> None:
        columns = len(self.attributes.names) if self.attributes else self.centers.shape[1]
        if rows.shape[1] != columns:
            raise Invalid(f"The rows have {rows.shape[1]} columns, not {columns}.", "/data")

    def _predict_by_batches(
        self, rows: Floats, attributes: Attributes, cell_names: CellNames, control: Control
    ) -> tuple[Ints, Floats]:
        """Encoded, the rows may be a thousand times the size."""
        labels, distances = np.empty(len(rows), np.int32), np.empty(len(rows))
        step = max(1, BATCH_CELLS // attributes.encoded_columns)
        for start in range(0, len(rows), step):
            batch = np.arange(start, min(start + step, len(rows)))
            points = self.encode(rows[batch], cell_names.of(batch), control)
            clustering = OBJECTIVES[self.metric].label(points, self.centers)
            if self.metric == "euclidean":
                clustering.squared += self.unseen_squares(rows[batch])
            labels[batch], distances[batch] = clustering.labels, clustering.distances()
        return labels, distances

    def unseen_squares(self, rows: Floats) -> Floats:
        """What each encoded row's squared distances lack, as an unseen value has no indicator."""
        if not self.attributes:
            return np.zeros(rows.shape[0])
        unseen = (self.attributes.codes(rows) == UNSEEN).sum(axis=1)
        return unseen * self.attributes.category_weight / 2

    def encode(self, rows: Floats, cell_names: CellNames, control: Control) -> PointSet:
        points = Data(rows).point_set(control)
        check_cells(points, cell_names)
        points = self.encoder.encode(points, cell_names)
        if cell := first_cell_out_of_range(points):
            raise cell_names.fault(
                "lies too far outside the clustered rows to be scaled like them.", cell[0]
            )
        return points

    def to_dict(self) -> dict[str, Any]:
        scaling = self.scaling and self.scaling.to_dict()
        record = {**vars(self), "centers": for_json(self.centers), "scaling": scaling}
        record.pop("attributes", None)
        return record | ({"attributes": self.attributes.to_dict()} if self.attributes else {})

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> "Codebook":
        scaling = record["scaling"] and Scaling.from_dict(record["scaling"])
        centers = np.array(record["centers"], float)
        attributes = Attributes.from_dict(record.get("attributes"))
        return cls(centers, record["metric"], scaling, record["dtype"], attributes)

    @classmethod
    def warm_up(cls) -> None:
        """Compile or load the kernels that checking a request and `predict` need."""
        rows = np.eye(MOST_ROWS_SCANNED + 1)
        scaling = Scaling.fit(Data(rows).point_set(Control()), "z-score")
        for metric in ("euclidean", "manhattan"):
            for count in (MOST_ROWS_SCANNED, MOST_ROWS_SCANNED + 1):
                cls(rows, metric, scaling, "float64").predict(rows[:count])
        narrow = rows[:, :1]  # Narrow rows have a kernel of their own.
        cls(narrow, "euclidean", None, "float64").predict(narrow)
