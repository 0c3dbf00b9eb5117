"""Supervises child processes: they are restarted when they die, and die with their parent."""

import ctypes
import logging
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from service.launcher import LaunchError

logger = logging.getLogger(__name__)

PR_SET_PDEATHSIG = 1
STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
STOP_SECONDS = 8
# A child that dies younger than this is in a crash loop, and waits ever longer to be restarted.
SETTLED_SECONDS = 10
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 3.0


@dataclass
class Child:
    """A supervised process: how to start it, and the state of its restarts."""

    name: str
    command: Sequence[str]
    environment: Mapping[str, str]
    inherited_files: Sequence[int] = ()
    # A folder that is emptied at each start, of whatever a killed process left there.
    scratch: Path | None = None
    where_it_logs: str = "the log above"

    process: subprocess.Popen | None = field(default=None, init=False)
    starts: int = field(default=0, init=False)
    # When it last started or, while it is down, when it will.
    start_at: float = field(default=0.0, init=False)
    pause: float = field(default=0.0, init=False)

    def start(self) -> None:
        if self.scratch:
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(mode=0o700, parents=True, exist_ok=True)
        parent = os.getpid()
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            pass_fds=self.inherited_files,
            # Ctrl-C reaches the supervisor alone, which stops the children in order.
            start_new_session=True,
            preexec_fn=lambda: die_with(parent),
        )
        self.starts += 1
        self.start_at = time.monotonic()
        logger.debug("process started", extra={"child": self.name, "child_pid": self.process.pid})

    def tend(self) -> None:
        """Starts the child if it is due, or schedules its restart if it has died.

        Raises LaunchError if it exits with an error soon after its very first start.
        """
        if self.process is None:
            if time.monotonic() >= self.start_at:
                self.start()
        elif (code := self.process.poll()) is not None:
            self.kill()
            young = time.monotonic() - self.start_at < SETTLED_SECONDS
            if self.starts == 1 and young and code > 0:
                raise LaunchError(f"The {self.name} could not start: see {self.where_it_logs}.")
            self.pause = max(
                FIRST_PAUSE_SECONDS, min(2 * self.pause * young, LONGEST_PAUSE_SECONDS)
            )
            self.start_at = time.monotonic() + self.pause
            logger.warning(
                "a process died; restarting it", extra={"child": self.name, "code": code}
            )

    def kill(self) -> None:
        """Kills the child and whatever it has forked, and waits for the child to end."""
        if self.process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None


def die_with(parent: int) -> None:
    """Asks Linux to send this new process SIGTERM when its parent dies.

    On any system, it exits at once if the parent is already gone.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
    if os.getppid() != parent:
        os._exit(1)


def stop(children: Sequence[Child]) -> None:
    """Sends the children SIGTERM, gives them STOP_SECONDS to end, and kills whatever is left."""
    processes = [child.process for child in children if child.process]
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
    for child in children:
        child.kill()


def supervise(*tiers: Sequence[Child]) -> None:
    """Runs the children until a signal says to stop. Tiers start in order, and stop in reverse."""
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    signal.set_wakeup_fd(wakeup)
    for number in {signal.SIGCHLD, *STOP_SIGNALS}:
        started_with_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
        if not started_with_nohup:
            signal.signal(number, lambda *_: None)

    children = [child for tier in tiers for child in tier]
    try:
        while True:
            for child in children:
                child.tend()
            due = [child.start_at - time.monotonic() for child in children if not child.process]
            woken, _, _ = select.select([signals], [], [], max(min(due), 0) if due else None)
            if woken and STOP_SIGNALS.intersection(os.read(signals, 256)):
                logger.info("stopping")
                return
    finally:
        for tier in reversed(tiers):
            stop(tier)
