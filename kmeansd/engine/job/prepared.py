"""A job's data, made ready for its runs."""

import copy
import threading

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.engine.algorithms.objective import EUCLIDEAN, Objective
from kmeansd.engine.encoder import Encoder
from kmeansd.engine.encoder.attributes import encoder_for, fit_scaling
from kmeansd.engine.job.options import Options
from kmeansd.engine.points.data import (
    LARGEST_CELL,
    NEGLIGIBLE_WEIGHT,
    SMALLEST_SPREAD,
    CellNames,
    Data,
    check_cells,
    check_loads,
    check_weights,
)
from kmeansd.engine.points.loads import Loads
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.scaling import Scaling
from kmeansd.options.clustering import CENTER_FIELDS

# As a share of the least real weight: too little to move a center or to show in the SSE.
TOKEN_WEIGHT = 1e-20


class PreparedData:
    """A job's rows, checked and ready to encode. A worker keeps it between the job's parts.

    The rows that count are those that weigh something. The others are only labelled, at the end.
    Under limits on loads all rows count, since all must be packed together.
    """

    def __init__(
        self,
        data: Data,
        options: Options,
        control: Control,
        cell_names: CellNames | None = None,
        scaling: Scaling | None = None,
    ) -> None:
        """Checks the cells and the weights, and fits a scaling to the rows unless one is given."""
        self.data, self.options, self.cell_names = data, options, cell_names or CellNames()
        self.classes = data.classes  # (counted rows,)
        self.weightless = np.empty(0, np.int64)  # These rows are only labelled, at the end.
        self._all = self._counted = data.point_set(control)
        self._counted_cell_names = self.cell_names
        check_cells(self._all, self.cell_names)
        if data.weights is not None:
            check_weights(data.weights, self.cell_names)
            counts = data.weights >= NEGLIGIBLE_WEIGHT * data.weights.max()
            if not counts.all():
                counted, self.weightless = np.flatnonzero(counts), np.flatnonzero(~counts)
                self._counted = self._all.subset(counted)
                self._counted_cell_names = self.cell_names.of(counted)
                self.classes = None if data.classes is None else data.classes[counted]
        self._scaling = scaling or fit_scaling(self._counted, options.normalize, options.attributes)
        self.loads = None
        if data.loads is not None:
            check_loads(data.loads, self.cell_names)
            self.loads = Loads.of(data.loads)
        if options.load_limits and len(self.weightless):
            self._count_weightless_rows()
        self._encoded: dict[bool, PointSet] = {}
        self._lock = threading.Lock()

    def _count_weightless_rows(self) -> None:
        """Gives the rows of weight 0 a token weight, so that they take part in the runs."""
        weights = self._all.weights.copy()
        weights[self.weightless] = TOKEN_WEIGHT * self._counted.weights.min()
        self._counted = Data(self.data.points, weights).point_set(self._all.control)
        self._counted_cell_names, self.classes = self.cell_names, self.data.classes
        self.weightless = self.weightless[:0]

    def with_options(self, options: Options) -> "PreparedData":
        """Returns the same rows, with options that differ only in k."""
        prepared = copy.copy(self)
        prepared.options = options
        return prepared

    def at_k(self, k: int) -> "PreparedData":
        """Returns the same rows, with the options fixed at the k that was chosen."""
        return self.with_options(self.options.at_k(k))

    def encoder(self, objective: Objective) -> Encoder:
        attributes = self.options.attributes
        return encoder_for(attributes, self._scaling, objective.unit_length, self._counted.dtype)

    def points(self, objective: Objective, control: Control) -> PointSet:
        """Returns the counted rows, encoded for this objective. All runs share them."""
        with self._lock:
            if objective.unit_length not in self._encoded:
                points = self.encoder(objective).encode(
                    self._counted.under(control), self._counted_cell_names
                )
                if self.options.outlier_fraction and len(self.weightless):
                    points.weightless = self.weightless_points(objective, control)
                self._encoded[objective.unit_length] = points
        points = self._encoded[objective.unit_length].under(control)
        points.weightless_rows = len(self.weightless)
        points.loads = self.loads if self.options.load_limits else None
        return points

    def weightless_points(self, objective: Objective, control: Control) -> PointSet:
        """Returns the rows that weigh nothing, encoded and without weights. There must be some."""
        rows = self._all.under(control).with_rows(self.weightless, None)
        return self.encoder(objective).encode(rows, self.cell_names.of(self.weightless))

    def given_centers(self, field: str, objective: Objective) -> Floats | None:
        """Returns one of the `CENTER_FIELDS`, encoded, or None if it was left out."""
        centers = getattr(self.options, field)
        return None if centers is None else self.encoder(objective).encode_centers(centers)

    def check(self) -> None:
        """Raises `Invalid` for data or centers that would otherwise fail only in a run, or after
        it.
        """
        objectives = self.options.objectives
        for objective in objectives:
            if objective.unit_length:
                self._check_directions(self.encoder(objective))
        rescaled = self._scaling or all(objective.unit_length for objective in objectives)
        if not rescaled and _barely_differ(self._counted):
            raise Invalid(
                f"The rows differ by under {SMALLEST_SPREAD:g}, where squared distances vanish. "
                "Set normalize to min-max or z-score.",
                "/data",
            )
        for field in CENTER_FIELDS:
            centers = self.given_centers(field, EUCLIDEAN)
            if (
                centers is not None
                and not np.maximum(-centers.min(), centers.max()) <= LARGEST_CELL
            ):
                raise Invalid(f"{field} lie too far from the data to scale.", f"/{field}")

    def _check_directions(self, encoder: Encoder) -> None:
        """Raises `Invalid` if a row is all zeros once it is scaled, and so has no direction.

        The encoder itself refuses such a row, so this encodes just the rows that could be one.
        """
        origin = encoder.decode_centers(np.zeros(self._all.columns))
        suspect = self._all.squared_distances(origin) == 0
        suspect[self.weightless] = True  # They may differ in a column that scaling erases.
        if len(rows := np.flatnonzero(suspect)):
            encoder.encode(self._all.subset(rows), self.cell_names.of(rows))


def _barely_differ(points: PointSet) -> bool:
    """Returns whether the rows differ, but by so little that squared distances vanish."""
    # Two rows nearly always settle it, which spares a pass over sparse ones.
    if np.abs(points.take(0) - points.take(points.rows - 1)).max() >= SMALLEST_SPREAD:
        return False
    return bool(0 < (points.high - points.low).max() < SMALLEST_SPREAD)
