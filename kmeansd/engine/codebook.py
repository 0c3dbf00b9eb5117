"""The centers of a job, with what it takes to label rows of numbers as the job did its own."""

from collections.abc import Mapping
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
        """Encodes centers, given as `rows` in the data's units, as the job's rows were encoded."""
        return self.encoder.encode_centers(rows)

    def transform_rows(self, rows: Floats) -> Floats:
        """Returns the rows encoded as the job's own were, and still sparse if they can be."""
        points = self.encode(rows, CellNames(), Control())
        return points.matrix if isinstance(points, SparsePoints) else points.take(slice(None))

    def predict(
        self, rows: Floats, cell_names: CellNames | None = None, control: Control | None = None
    ) -> tuple[Ints, Floats]:
        """Returns each row's nearest center and its distance, by the job's scaling and metric."""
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
        """Refuses rows that are not as wide as the job's."""
        columns = len(self.attributes.names) if self.attributes else self.centers.shape[1]
        if rows.shape[1] != columns:
            raise Invalid(f"The rows have {rows.shape[1]} columns, not {columns}.", "/data")

    def _predict_by_batches(
        self, rows: Floats, attributes: Attributes, cell_names: CellNames, control: Control
    ) -> tuple[Ints, Floats]:
        """Labels a batch at a time, since encoded categories may be a thousand times the size."""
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
        """Returns what to add to each row's squared distances for its unseen categories.

        An unseen value has no indicator, so the encoded row lacks that half of each mismatch.
        """
        if not self.attributes:
            return np.zeros(rows.shape[0])
        unseen = (self.attributes.codes(rows) == UNSEEN).sum(axis=1)
        return unseen * self.attributes.category_weight / 2

    def encode(self, rows: Floats, cell_names: CellNames, control: Control) -> PointSet:
        """Checks the rows and encodes them, refusing any that scale out of range."""
        points = Data(rows).point_set(control)
        check_cells(points, cell_names)
        points = self.encoder.encode(points, cell_names)
        if cell := first_cell_out_of_range(points):
            raise cell_names.fault(
                "lies too far outside the clustered rows to be scaled like them.", cell[0]
            )
        return points

    def is_sound(self) -> bool:
        """Says whether its parts agree, which the kernels take on trust. A file's may not."""
        k, columns = self.centers.shape
        scaling = [] if self.attributes or not self.scaling else vars(self.scaling).values()
        return bool(
            k > 0
            and columns > 0
            and np.isfinite(self.centers).all()
            and self.metric in OBJECTIVES
            and self.dtype in ("float32", "float64")
            and all(array.shape == (columns,) for array in scaling)
            and (not self.attributes or self.attributes.encoded_columns == columns)
            and all(knee > 0 for knee in (self.attributes.logs if self.attributes else {}).values())
        )

    def to_dict(self) -> dict[str, Any]:
        scaling = self.scaling and self.scaling.to_dict()
        record = {**vars(self), "centers": for_json(self.centers), "scaling": scaling}
        record.pop("attributes", None)
        return record | ({"attributes": self.attributes.to_dict()} if self.attributes else {})

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Codebook":
        scaling = record["scaling"] and Scaling.from_dict(record["scaling"])
        centers = np.array(record["centers"], float)
        attributes = Attributes.from_dict(record.get("attributes"))
        return cls(centers, record["metric"], scaling, record["dtype"], attributes)

    @classmethod
    def warm_up(cls) -> None:
        """Compiles or loads the kernels that checking a request and `predict` need."""
        rows = np.eye(MOST_ROWS_SCANNED + 1)
        scaling = Scaling.fit(Data(rows).point_set(Control()), "z-score")
        for metric in ("euclidean", "manhattan"):
            for count in (MOST_ROWS_SCANNED, MOST_ROWS_SCANNED + 1):
                cls(rows, metric, scaling, "float64").predict(rows[:count])
        narrow = rows[:, :1]  # Narrow rows have a kernel of their own.
        cls(narrow, "euclidean", None, "float64").predict(narrow)
