"""Runs the API under gunicorn. The one argument is the descriptor of a listening socket.

gunicorn is configured here because its own command would import from the current folder.
"""

import logging
import os
import sys
import tempfile
from typing import Any

from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger

from kmeansd.base.collector import never_collected
from kmeansd.runtime.logs import configure_logging
from kmeansd.runtime.settings import Settings
from service.request_counts import RequestCounts


class SharedLogger(Logger):
    """Sends gunicorn's warnings through the service's own log."""

    def setup(self, cfg: Any) -> None:
        self.loglevel = logging.WARNING
        self.error_log.setLevel(self.loglevel)
        self.error_log.propagate = True


class Api(BaseApplication):
    """The gunicorn application: its configuration, and the request counts its processes share."""

    def __init__(self, settings: Settings, descriptor: int) -> None:
        # There are two tables for each process, since on SIGHUP gunicorn starts the new processes
        # before it stops the old.
        self.tables = range(2 * settings.api_processes)
        self.counts = RequestCounts(len(self.tables))
        self.options = {
            "bind": f"fd://{descriptor}",
            "worker_class": "service.gunicorn_worker.Worker",
            "workers": settings.api_processes,
            "threads": settings.api_threads,
            # Parsing the largest JSON body holds the interpreter for longer than the default.
            "timeout": 120,
            "graceful_timeout": 3,
            # Longer than a load balancer keeps an idle connection, commonly 60 s.
            "keepalive": 75,
            "limit_request_line": 8190,
            "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
            "control_socket_disable": True,
            "logger_class": SharedLogger,
            "pre_fork": self.assign_table,
        }
        super().__init__()

    def assign_table(self, arbiter: Any, worker: Any) -> None:
        """Gives the process that is about to start a table of counts that no other writes."""
        taken = [other.table for other in arbiter.WORKERS.values()]
        worker.table = min(self.tables, key=taken.count)
        self.counts.write_to(worker.table)

    def load_config(self) -> None:
        for name, value in self.options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        # The app is imported only here, after the fork, since thread pools and the bucket's client
        # do not survive one.
        with never_collected():
            from service.app import create_app

        return create_app(counts=self.counts)


if __name__ == "__main__":
    settings = Settings.from_env()
    configure_logging(settings)
    # Fix the temporary folder now. If the disk were full at the first upload, tempfile would choose
    # another folder and keep to it for good.
    tempfile.tempdir = os.environ.get("TMPDIR")
    Api(settings, int(sys.argv[1])).run()
