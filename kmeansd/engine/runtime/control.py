"""The object that tells a job how many threads it has and when to stop, and takes its progress."""

import copy
import time
from collections.abc import Callable

from kmeansd.engine.runtime.threads import Threads


class Control(Threads):
    """A job's threads, with its deadline and a way to report progress.

    `deadline` is a time as `time.time` gives it. The job calls `on_progress` with the fraction that
    is done and the best objective so far, if there is one. The steps within a job report through
    `advance`.
    """

    def __init__(
        self,
        threads: int = 1,
        on_progress: Callable[[float, float | None], None] | None = None,
        deadline: float | None = None,
    ) -> None:
        super().__init__(threads)
        self.on_progress = on_progress
        self.deadline = deadline
        self._on_advance: Callable[[float], None] | None = None

    def out_of_time(self) -> bool:
        return self.deadline is not None and time.time() >= self.deadline

    def advance(self, fraction: float) -> None:
        """Reports what fraction of this control's task is done, from 0 to 1."""
        if self._on_advance:
            self._on_advance(fraction)

    def share(self, threads: int, on_advance: Callable[[float], None] | None = None) -> "Control":
        """Returns a control for one piece of the work, which has this one's stop flag and deadline.

        The piece may use `threads` threads, and its calls of `advance` go to `on_advance`.
        """
        piece = copy.copy(self)
        piece.threads, piece._on_advance = threads, on_advance
        return piece

    def quiet(self) -> "Control":
        """Returns a control that ignores `advance`, for steps that say nothing of the whole."""
        return self.share(self.threads)

    def stage(self, start: float, stop: float) -> "Control":
        """Returns a control for a step that takes this one's progress from `start` to `stop`."""
        return self.share(self.threads, lambda done: self.advance(start + done * (stop - start)))
