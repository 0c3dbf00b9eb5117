"""Defines what a model knows of the rows that it was fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmeansd.engine.codebook import Codebook
from kmeansd.engine.details import records
from kmeansd.engine.details.batches import sample_of
from kmeansd.engine.details.distributions import Distributions
from kmeansd.engine.details.scores import Scorer
from kmeansd.engine.points.data import Data
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control


@dataclass(frozen=True, eq=False)
class Baseline:
    """The fitted rows in summary, against which new rows are scored and tested for drift.

    It holds no row. It counts rows and not their weights, since new rows come without any.
    """

    scorer: Scorer
    shares: Floats  # (k,): of the rows that are nearest to each center
    distributions: Distributions

    @classmethod
    def of(
        cls, codebook: Codebook, fitted: Data, labels: Ints, sizes: Ints, unusual_fraction: float
    ) -> "Baseline":
        """Works it out from the `fitted` rows, with their `labels`, and the clusters' `sizes`.

        If those rows are only a sample, each one's weight is the number of rows that it stands for.
        """
        control = Control()
        points = fitted.point_set(control)
        positions = sample_of(points).positions
        rows, labels = fitted.points[positions], labels[positions]
        nearest, _ = codebook.predict(rows, control=control)
        # Under size limits the clusters' sizes are not those that new rows would give.
        counts = sizes if (nearest == labels).all() else np.bincount(nearest, minlength=len(sizes))
        return cls(
            Scorer.fit(codebook, sizes, rows, labels, unusual_fraction, control),
            counts / counts.sum(),
            Distributions.of(points, codebook.attributes),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "scorer": self.scorer.to_dict(),
            "shares": self.shares.tolist(),
            "distributions": self.distributions.to_dict(),
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any], codebook: Codebook) -> "Baseline":
        """Reads a record, which need not be trusted.

        Raises ValueError unless it is that of a baseline for this codebook.
        """
        k, columns = codebook.centers.shape
        try:
            return cls(
                Scorer.from_dict(record["scorer"], k),
                records.numbers("shares", record["shares"], (k,), 0, 1),
                Distributions.from_dict(record["distributions"], columns, codebook.attributes),
            )
        except (KeyError, TypeError):
            raise ValueError("The baseline lacks a field, or has one of the wrong type.") from None
