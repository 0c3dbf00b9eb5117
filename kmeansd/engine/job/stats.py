"""What is known of a run once it has ended, and which of two runs is the better."""

import math
from dataclasses import dataclass

from kmeansd.base.notices import Notice
from kmeansd.engine.measures import MEASURES


@dataclass(frozen=True)
class RunStats:
    """A run's figures. A part stores them under these names."""

    run: int
    sse: float
    initial_sse: float
    objective: float
    iterations: int
    converged: bool
    init_seconds: float
    seconds: float
    metrics: dict[str, float | None]
    warnings: list[Notice]

    def score(self, select_by: str) -> float | None:
        """Returns the figure that `select_by` names, or None if that measure is undefined."""
        return self.objective if select_by == "objective" else self.metrics[select_by]

    def rank(self, select_by: str) -> tuple[float, int]:
        """Returns a key by which the best run sorts first. A run without a score sorts last."""
        value = self.score(select_by)
        if value is None:
            return math.inf, self.run
        higher_wins = select_by != "objective" and MEASURES[select_by].better == "higher"
        return -value if higher_wins else value, self.run
