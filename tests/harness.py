"""Real processes for tests and benchmarks: Redis, `kmeansd serve` and `kmeansd worker`.

With TEST_REDIS_SERVER=redis-server, every service runs against that server, not its embedded one.
"""

import io
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
import redis

from kmeansd.runtime.locations import embedded_socket, redis_url
from kmeansd.runtime.settings import Settings, variable
from kmeansd.store.client import Client
from service.launcher.embedded_redis import bundled_server, server_command
from service.launcher.supervisor import die_with

KMEANSD = [sys.executable, "-P", "-c", "from service.cli import main; main(prog_name='kmeansd')"]
# Long enough for a cold Numba cache on a busy machine.
START_SECONDS = 400


def wait_until(condition, seconds=90, what=None):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what or condition}")
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(**settings):
    """Only these settings apply, whatever the developer's shell holds."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("KMEANSD_", "AWS_"))
    }
    return inherited | {variable(name): str(value) for name, value in settings.items()}


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def peak_memory(process):
    """The most bytes that it has held since it began, or since the last call. Linux only."""
    folder = Path(f"/proc/{process.pid}")
    kilobytes = (folder / "status").read_text().partition("VmHWM:")[2].split()[0]
    (folder / "clear_refs").write_text("5")
    return 1024 * int(kilobytes)


class Process:
    """A command that logs to a file, may be started again, and dies with the test run."""

    def __init__(self, command, log_path, env):
        self.command, self.log_path, self.env = command, Path(log_path), env
        self.log_path.parent.mkdir(parents=True, exist_ok=True)
        self.process = None

    def start(self):
        parent = os.getpid()
        with self.log_path.open("ab") as log:
            self.process = psutil.Popen(
                self.command,
                env=self.env,
                cwd=self.log_path.parent,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=lambda: die_with(parent),
            )
        return self

    def stop(self, signal_number=signal.SIGTERM):
        """Returns the exit code."""
        if self.process is None:
            return None
        if self.process.poll() is None:
            self.process.send_signal(signal_number)
            with suppress(psutil.NoSuchProcess):
                self.process.resume()
        return self.process.wait(60)

    def kill(self):
        self.stop(signal.SIGKILL)

    def check_running(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"exit code {self.process.returncode}:\n{self.log()}")

    def log(self):
        return self.log_path.read_text()

    def events(self, message):
        """The JSON log lines that have this message."""
        lines = [line for line in self.log().splitlines() if line[:1] + line[-1:] == "{}"]
        return [event for event in map(json.loads, lines) if event["message"] == message]

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.stop()


class RedisServer(Process):
    """A server of its own, configured as the embedded one is."""

    def __init__(self, folder, binary=None):
        binary = binary or os.environ.get("TEST_REDIS_SERVER") or bundled_server()
        command = server_command(binary, Path(folder), embedded_socket(Path(folder)))
        super().__init__(command, Path(folder) / "output.log", {**os.environ, "LC_ALL": "C"})
        self.url = redis_url(Settings(data_dir=Path(folder)))
        self.client = redis.Redis.from_url(self.url, protocol=2)

    def start(self):
        super().start()
        wait_until(self._answers, what="Redis")
        return self

    def _answers(self):
        self.check_running()
        with suppress(redis.ConnectionError):
            return self.client.ping()


class Worker(Process):
    def __init__(self, folder, name="worker", **settings):
        env = environment(log_format="json", **settings)
        super().__init__([*KMEANSD, "worker"], Path(folder) / f"{name}.log", env)

    def wait_ready(self):
        def ready():
            self.check_running()
            return any(event["pid"] == self.process.pid for event in self.events("worker ready"))

        wait_until(ready, START_SECONDS, "a warm worker")
        return self


class Service(Process):
    """`kmeansd serve` in a folder. `embedded=True` holds even under TEST_REDIS_SERVER."""

    def __init__(self, folder, *, embedded=False, **settings):
        self.folder = Path(folder)
        self.redis_server = None
        if os.environ.get("TEST_REDIS_SERVER") and not embedded and "redis_url" not in settings:
            self.redis_server = RedisServer(self.folder / "external-redis")
            settings["redis_url"] = self.redis_server.url
        self.given = {"port": free_port(), "data_dir": self.folder / "data", **settings}
        env = environment(**{"log_format": "json", **self.given})
        super().__init__([*KMEANSD, "serve"], self.folder / "serve.log", env)
        self.settings = Settings.from_env(env)
        self.url = f"http://127.0.0.1:{self.settings.port}"
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self.redis_url = redis_url(self.settings)
        self.redis = Client(self.settings)
        self.joined = []

    def start(self, **changes):
        """Returns once it is ready or, with no workers, once it answers."""
        self.env |= {variable(name): str(value) for name, value in changes.items()}
        self.settings = Settings.from_env(self.env)
        if self.redis_server and self.redis_server.process is None:
            self.redis_server.start()
        super().start()
        wait_until(self._is_up, START_SECONDS, "the service")
        return self

    def _is_up(self):
        self.check_running()
        with suppress(httpx.TransportError, redis.ConnectionError):
            path = "/readyz" if self.settings.workers else "/healthz"
            answers = self.client.get(path, timeout=5).status_code == 200
            return answers and (self.settings.redis_url or self.redis.ping())

    def __exit__(self, *_):
        for worker in self.joined:
            worker.kill()
        self.client.close()
        self.stop()
        if self.redis_server:
            self.redis_server.stop()

    def add_worker(self, **settings):
        """Starts a `kmeansd worker` that joins the service; `.wait_ready()` waits for it."""
        shared = {name: value for name, value in self.given.items() if name != "log_format"}
        self.joined.append(Worker(self.folder, f"worker-{len(self.joined)}", **shared | settings))
        return self.joined[-1].start()

    def children(self, role):
        """The supervisor's live children of a role: `worker`, `api` or `redis`."""
        mark = {"worker": "-m workers", "api": "-m service.launcher.api", "redis": "valkey-server"}
        found = []
        for child in self.process.children():
            with suppress(psutil.NoSuchProcess):
                if mark[role] in " ".join(child.cmdline()) and is_alive(child):
                    found.append(child)
        return found

    def api_process(self):
        """The one process of gunicorn's that answers requests."""
        (process,) = self.children("api")[0].children()
        return process

    def submit(self, points=None, **fields):
        """Queues a job and returns its id. An array goes as .npy, with the fields in the query."""
        if points is None:
            response = self.client.post("/v1/jobs", json=fields)
        else:
            # As a file, since httpx sends one large bytes object in quadratic time.
            body = io.BytesIO(npy_bytes(points))
            response = self.client.post("/v1/jobs", content=body, params=fields)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id):
        return self.client.get(f"/v1/jobs/{job_id}").raise_for_status().json()

    def wait(self, job_id, seconds=180):
        """The job once it has ended, with its result if it succeeded."""

        def ended():
            response = self.client.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=5"})
            job = response.raise_for_status().json()
            return job["status"] not in ("queued", "running") and job

        return wait_until(ended, seconds, f"job {job_id} to end")

    def run(self, points=None, **fields):
        return self.wait(self.submit(points, **fields))


def npy_bytes(points):
    file = io.BytesIO()
    np.save(file, points)
    return file.getvalue()
