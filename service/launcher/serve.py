"""Implements `kmeansd serve`, which runs Redis, the API and the workers under one supervisor."""

import errno
import fcntl
import logging
import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kmeansd.runtime.settings import Settings
from service.launcher import LaunchError, environment, module_command
from service.launcher.bucket_check import check_bucket
from service.launcher.embedded_redis import embedded_redis
from service.launcher.supervisor import Child, supervise

logger = logging.getLogger(__name__)


def run_service(settings: Settings) -> None:
    """Starts the service's processes, and supervises them until a signal says to stop."""
    settings.check_exposure()
    check_bucket(settings)
    redis = [] if settings.redis_url else [embedded_redis(settings.data_dir)]
    variables = environment(settings)
    # The supervisor holds the port, so requests wait rather than fail while the API restarts.
    with (
        listen(settings.host, settings.port) as listener,
        private_folder() as folder,
    ):
        scratch = folder / "api"
        api = Child(
            "API",
            module_command("service.launcher.api", str(listener.fileno())),
            {**variables, "TMPDIR": str(scratch)},
            scratch=scratch,
            inherited_files=[listener.fileno()],
        )
        workers = [
            Child("worker", module_command("workers"), variables) for _ in range(settings.workers)
        ]
        host = f"[{settings.host.strip('[]')}]" if ":" in settings.host else settings.host
        logger.info("kmeansd is listening on http://%s:%d", host, settings.port)
        supervise(redis, [*workers, api])


@contextmanager
def private_folder() -> Iterator[Path]:
    """Yields a temporary folder that only this user can enter, and removes it afterwards."""
    with tempfile.TemporaryDirectory(prefix="kmeansd-") as name:
        descriptor = os.open(name, os.O_RDONLY)
        try:
            # systemd's cleaner of temporary files skips a folder that is locked. Not every file
            # system supports the lock.
            with suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
            yield Path(name)
        finally:
            os.close(descriptor)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host.strip("[]"), port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise LaunchError(f"Port {port} is in use. Choose another with --port.") from None
        raise LaunchError(f"kmeansd cannot listen on {host}:{port}: {error.strerror}.") from None
    # A connection inherits this option as it opens, which may be before gunicorn has started.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
