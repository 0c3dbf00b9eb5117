"""Lloyd's algorithm over all shards. Only centers and sums pass between processes."""

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.stepwise import Assigner, RunState, Step, drive
from kmeansd.engine.encoder import Encoder
from kmeansd.engine.points.sums import empty_sums, move_to_means
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.sharded.empty_clusters import refill
from kmeansd.engine.sharded.journal import Journal
from kmeansd.engine.sharded.shards import HeldShard, Shards
from kmeansd.engine.sharded.state import ShardState

# No one knows how many passes a run will take. Each reports this share of the progress left.
PROGRESS_A_PASS = 0.08


class Checkpoint(NamedTuple):
    """A run's number and its `RunState`. Stored journals hold these fields by name."""

    run: int
    centers: Floats
    iterations: int
    initial_sse: float
    last_cost: float


def sharded_lloyd(
    shards: Shards,
    encoder: Encoder,
    centers: Floats,
    stopping: Stopping,
    run: int,
    journal: Journal,
    control: Control,
) -> tuple[RunState, bool]:
    """Runs Lloyd's algorithm on all shards. Returns its last state, and whether it converged.

    It starts from `centers`, unless the journal holds a checkpoint of this run.
    """
    saved = journal.read("checkpoint", Checkpoint)
    start = RunState(*saved[1:]) if saved and saved.run == run else RunState(centers)

    def save(state: RunState) -> None:
        journal.write("checkpoint", Checkpoint(run, *state))

    assigner = ShardAssigner(shards, encoder, run, start.iterations, stopping, control)
    return drive(assigner, start, stopping, save=save)


class ShardAssigner(Assigner):
    """Assigns the rows on every shard, and merges the shards' totals in shard order.

    It counts the centers that will move, not the rows that did, since a shard may have lost its
    labels. Both counts are zero together.
    """

    # A shard updates its SSE from the last pass if it has kept that, and else sums it afresh.
    repeatable_costs = False

    def __init__(
        self,
        shards: Shards,
        encoder: Encoder,
        run: int,
        iterations_done: int,
        stopping: Stopping,
        control: Control,
    ) -> None:
        self._shards, self._encoder, self._run = shards, encoder, run
        self._iterations, self._max_iterations = iterations_done, stopping.max_iterations
        # The passes report their own progress, shard by shard, so the driver's is not wanted.
        self._pass_control, self.control = control, control.quiet()
        self._last_step: Step | None = None
        # The centers that the last step was given, and its clusters' means.
        self._assigned_to = self._means = np.empty(0)

    def step(self, centers: Floats) -> Step:
        if self._last_step and np.array_equal(centers, self._assigned_to):
            return self._last_step  # Another pass over the shards would find the same.
        left = (1 - PROGRESS_A_PASS) ** self._iterations
        control = self._pass_control.stage(1 - left, 1 - left * (1 - PROGRESS_A_PASS))
        self._assigned_to = centers = centers.copy()
        passes = self._max_iterations + 1 - self._iterations
        function = partial(
            _step, encoder=self._encoder, centers=centers, run=self._run, most_passes=passes
        )
        nothing = Step(empty_sums(*centers.shape), 0.0, 0)
        step = reduce(Step.merge, filter(None, self._shards.map(function, control)), nothing)
        refilled = refill(self._shards, self._encoder, centers, step.sums, control.quiet())
        self._means = centers.copy()
        move_to_means(self._means, step.sums, self._encoder.unit_length, control)
        moves = int(np.count_nonzero((self._means != centers).any(axis=1)))
        self._last_step = step._replace(moves=moves, refilled=refilled)
        return self._last_step

    def move_centers(self, centers: Floats, step: Step) -> None:
        centers[:] = self._means
        self._iterations += 1


def _step(
    held: HeldShard, encoder: Encoder, centers: Floats, run: int, most_passes: int
) -> Step | None:
    """Assigns one shard's rows and returns their totals, or None if none of its rows counts."""
    points = held.encoded(encoder)
    if not points.rows:
        return None
    if held.state is None or held.state.run_number != run:
        held.state = None  # The old one goes first, so that the two are never held together.
        held.state = ShardState(points, centers, run, most_passes)
    return held.state.step(centers)
