"""The rules for when an assignment changes its layout, which costs time now and saves it later.

There are two changes. Grouping sorts similar rows into the same tile, and unpacking goes from int16
to float32. Work is counted in strips scored against one center.
"""

import math
from typing import NamedTuple

from kmeansd.engine.assignment.incremental import Assignment
from kmeansd.engine.kernels import iterate as loop
from kmeansd.engine.kernels.assign import LIKELY_SECOND, NO_SECOND, TRUE_SECOND
from kmeansd.engine.kernels.rounds import MOVED, ONE_PASS
from kmeansd.engine.kernels.simd import STRIP

# These two are in multiply-adds.
MOST_WORK_BETWEEN_REVIEWS = 1 << 33
PAUSING_COST = 40_000_000  # of one grouping, whose steps each stop and restart the threads

# Rows are grouped once the work done is this many times what grouping costs, so that it never
# costs much more than it could have saved. As much must be likely to come.
FIRST_GROUPING = 2
LATER_GROUPINGS = 3
MOVED_SHARE = 0.25  # of the rows, before they are grouped again


class _Done(NamedTuple):
    """An assignment's running totals at one moment."""

    work: int = 0
    passes: int = 0
    moves: int = 0


class LayoutSchedule:
    """Decides, from the work done so far, when to group an assignment's rows or unpack them."""

    def __init__(self, assignment: Assignment, most_passes: int | None) -> None:
        """Sets when the first review is due, and turns the bounds off if the rows await grouping.

        `most_passes` is the limit of a single run. It is None in a search, which makes run after
        run.
        """
        self._most_passes = most_passes
        self._frozen = self._grouping = False
        self._when_grouped = self._when_reviewed = _Done()
        strategy, kernel_state = assignment.strategy, assignment.kernel_state
        # Until the rows are grouped, bounds would cost more than they save.
        kernel_state.counters[loop.BOUNDED] = strategy.bounded and not strategy.grouped
        strips, columns = len(kernel_state.strips.radii), assignment.points.columns + 8
        self._longest_wait = MOST_WORK_BETWEEN_REVIEWS // (STRIP * columns)
        # Pauses cost a search nothing, since it leaves the kernel after every run anyway.
        pauses = 0 if most_passes is None else PAUSING_COST // (STRIP * columns)
        # Grouping is a sort and a copy, and then a full pass. The figures for the first two come
        # from timing them against scoring.
        self._sorting_cost = strips * (15 + 600 // columns) + pauses
        self._grouping_cost = self._sorting_cost + strips * (assignment.k + 2)
        self.review_at = max(ONE_PASS, pauses)  # the work at which the kernel should pause
        if not strategy.packed:  # Only packed rows need an early look at their rechecks.
            self.review(assignment)

    def review(self, assignment: Assignment) -> None:
        """Changes the layout if that would pay, and sets `review_at` to when to look again."""
        work, rechecks = assignment.work, assignment.kernel_state.counters[loop.RECHECKS]
        # A recheck costs about two units of work, and packing saves half of the work. So packing
        # loses once there is more than one recheck to four units.
        if assignment.strategy.packed and not self._frozen and rechecks * 4 > work:
            assignment.unpack()
        wait = self._longest_wait
        if assignment.strategy.grouped or assignment.strategy.packed:
            wait = min(wait, self._advance_grouping(assignment))
        self.review_at = work + max(1, wait)

    def freeze(self, assignment: Assignment) -> None:
        """Groups the rows now, if the strategy groups them at all, and ends changes of layout."""
        if assignment.strategy.grouped:
            assignment.assign(top_two=True)
            self._group(assignment)
            assignment.assign()
        self._frozen = True

    def _advance_grouping(self, assignment: Assignment) -> int:
        """Takes the next step toward grouping the rows, and returns the work until the next review.

        Grouping spans reviews. One asks for a top-2 pass, and the next sorts the rows, after which
        the kernel makes a full pass.
        """
        counters = assignment.kernel_state.counters
        if counters[loop.SECOND] and self._grouping:
            self._group(assignment)
            self._grouping = False
            if counters[loop.SECOND] == TRUE_SECOND:
                # The next pass scores every center anyway. Left as a top-2 pass, it also sets the
                # tiles' horizons, so that the next top-2 pass need not score them all.
                return ONE_PASS
        counters[loop.SECOND] = NO_SECOND
        if wait := self._wait_to_group(assignment):
            return wait
        # With few columns, most tiles score no center but their own. They would find no likely
        # second nearest, so the true one is looked for.
        counters[loop.SECOND] = LIKELY_SECOND if assignment.strategy.measured else TRUE_SECOND
        self._grouping = True
        return ONE_PASS

    def _wait_to_group(self, assignment: Assignment) -> int:
        """Returns how much work to wait before asking again, or 0 if the rows should be grouped
        now.

        They should once enough work has been done and enough rows have moved since the last
        grouping, if enough work is likely to come.
        """
        now, before, grouped = _done(assignment), self._when_reviewed, self._when_grouped
        self._when_reviewed, strategy = now, assignment.strategy
        due = LATER_GROUPINGS * self._grouping_cost
        if self._frozen or not strategy.grouped:
            return due
        if not grouped.passes:
            # Before the first grouping every pass is a full one, so only the sort is an extra cost.
            # But wide rows gain little by grouping early, so they count the whole cost.
            cost = self._grouping_cost if strategy.measured else self._sorting_cost
            due = FIRST_GROUPING * cost
        if now.work - grouped.work < due:
            return due - (now.work - grouped.work)
        pace = (now.work - before.work) / max(1, now.passes - before.passes)
        moved = (now.moves - grouped.moves) / assignment.points.rows
        is_time = moved > MOVED_SHARE and pace * self._passes_to_come(assignment) >= due
        return 0 if is_time else due // 2 + 1

    def _passes_to_come(self, assignment: Assignment) -> float:
        """Returns an estimate of the passes that are left, which in a search is infinite.

        In a single run, the moves in a pass are taken to die out at the rate that they have so far.
        """
        if self._most_passes is None:
            return math.inf
        passes, rows = _done(assignment).passes, assignment.points.rows
        moves = max(1, int(assignment.kernel_state.counters[MOVED]))
        forecast = passes * math.log(moves) / math.log((rows + 1) / min(moves, rows))
        return min(forecast, self._most_passes - passes)

    def _group(self, assignment: Assignment) -> None:
        """Groups the rows, turns the bounds on, and notes the totals at which that was done."""
        assignment.regroup()
        assignment.kernel_state.counters[loop.BOUNDED] = True
        self._when_grouped = self._when_reviewed = _done(assignment)


def _done(assignment: Assignment) -> _Done:
    """Returns the assignment's totals of work, passes and moves so far."""
    counters = assignment.kernel_state.counters
    return _Done(assignment.work, int(counters[loop.PASSES]), int(counters[loop.ALL_MOVED]))
