"""Talks to a Dask scheduler, with waits that can be stopped and errors that say what to do."""

import asyncio
import operator
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from typing import Any

import dask
from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from kmeansd.distributed.errors import ClusterUnavailable, WorkerLost
from kmeansd.engine import Control

CONNECT_SECONDS = 10
NO_WORKERS_SECONDS = 60
POLL_SECONDS = 0.2
WORKERS_KNOWN_SECONDS = 1  # how long a list of workers is used before the scheduler is asked again
_LOST = "The Dask scheduler was lost. Submit the job again once it is back."
_DIED = (
    "Several Dask workers died on the same rows, perhaps for lack of memory. Give each of their "
    "threads more, or write smaller row groups."
)


@contextmanager
def connected(url: str) -> Iterator["Connection"]:
    """Yields a connection, and closes it afterwards. Raises ClusterUnavailable if none is made."""
    try:
        client = Client(url, timeout=CONNECT_SECONDS, set_as_default=False, name="kmeansd")
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterUnavailable(
            f"The Dask scheduler at KMEANSD_DASK_URL does not answer ({error}). Start it, or set "
            "engine to local."
        ) from None
    try:
        yield Connection(client)
    finally:
        with suppress(OSError):
            client.close()


class Connection:
    """A wrapper of a Dask client. Its waits poll, so that a stopped job or a lost cluster ends
    them.
    """

    def __init__(self, client: Client) -> None:
        self.client = client
        self._threads: dict[str, int] = {}
        self._asked_at = 0.0

    def workers(self, control: Control) -> dict[str, int]:
        """Returns each Dask worker's number of threads, by its address.

        The answer may be up to WORKERS_KNOWN_SECONDS old. If there are no workers, it waits for
        one, and raises ClusterUnavailable after NO_WORKERS_SECONDS.
        """
        deadline = time.monotonic() + NO_WORKERS_SECONDS
        while True:
            control.check()
            if not self._threads or time.monotonic() > self._asked_at + WORKERS_KNOWN_SECONDS:
                self._threads, self._asked_at = self._ask_for_workers(), time.monotonic()
            if self._threads:
                return self._threads
            if time.monotonic() > deadline:
                raise ClusterUnavailable(
                    f"The Dask scheduler has had no workers for {NO_WORKERS_SECONDS} seconds. "
                    "Start some, or set engine to local."
                )
            time.sleep(POLL_SECONDS)

    def submit(self, function: Callable[..., Any], calls: Sequence[tuple]) -> list[Future]:
        """Submits a task of `function` for each of the `calls`, and returns their futures.

        A call is a worker's address followed by the arguments. If that worker is gone, another runs
        the task. All the tasks are sent in one message, since Dask delays any message that closely
        follows another.
        """
        name = f"kmeansd_{function.__name__.lower()}"
        homes = {f"{name}-{secrets.token_hex(16)}": home for home, *_ in calls}
        _, *arguments = zip(*calls, strict=True)
        functions = [function] * len(calls)  # `map` needs an argument, and a call may have none.
        with dask.annotate(workers=homes.get, allow_other_workers=True):
            return self.client.map(operator.call, functions, *arguments, key=list(homes))

    def result(self, future: Future, control: Control, worker: str | None = None) -> Any:
        """Waits for a future's result. Raises WorkerLost if `worker` leaves before it comes."""
        # This polls instead of calling `future.result`, which cannot be stopped, and would wait for
        # ever for an answer that has been lost.
        client: Any = self.client
        gathering = client.gather(future, asynchronous=True)
        fetching = asyncio.run_coroutine_threadsafe(gathering, client.loop.asyncio_loop)
        with _explained():
            while not (wait([fetching], POLL_SECONDS).done or fetching.cancelled()):
                present = self.workers(control)
                if worker and worker not in present:
                    future.cancel()
                    raise WorkerLost(_DIED)
            return fetching.result()

    def holders(self, futures: dict[int, Future], control: Control) -> dict[int, list[str]]:
        """Waits for the futures, and returns the addresses of the workers that hold each result."""
        for future in futures.values():
            self._wait_for(future, control)
        with _explained():
            held = self.client.who_has(list(futures.values())) if futures else {}
        return {number: held.get(future.key, []) for number, future in futures.items()}

    def _ask_for_workers(self) -> dict[str, int]:
        """Asks the scheduler for its workers' threads. Raises ClusterUnavailable if it is lost."""
        with suppress(OSError):
            if self.client.status == "running":
                return dict(sorted(self.client.nthreads().items()))
        raise ClusterUnavailable(_LOST)

    def _wait_for(self, future: Future, control: Control) -> None:
        """Waits until the future is done, checking meanwhile on the job and on the cluster."""
        while not future.done():
            try:
                with _explained():
                    future.exception(POLL_SECONDS)
            except TimeoutError:
                self.workers(control)


@contextmanager
def _explained() -> Iterator[None]:
    """Turns Dask's errors for dead workers and a lost scheduler into ClusterUnavailable."""
    try:
        yield
    except KilledWorker:
        raise ClusterUnavailable(_DIED) from None
    except (CancelledError, CommClosedError):
        raise ClusterUnavailable(_LOST) from None
