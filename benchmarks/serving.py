"""One-row `predict` on a named model, against a small Flask app and with many categories."""

import pickle
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import numpy as np
import orjson
import psutil
from sklearn.cluster import KMeans

from benchmarks.pages import publish
from benchmarks.report import markdown_table
from tests.harness import Process, Service, environment, free_port, wait_until

K, COLUMNS, CATEGORIES, VALUES = 8, 10, 100, 20
PEER = "Flask and scikit-learn"


class Contestant(NamedTuple):
    port: int
    path: str
    row: Any
    label: int
    server: psutil.Process  # with its children, which for kmeansd include Redis

    def request(self) -> bytes:
        body = orjson.dumps({"data": [self.row]})
        head = f"POST {self.path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json"
        return f"{head}\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body

    def warm_up(self) -> None:
        """Has the server load its model."""
        url = f"http://127.0.0.1:{self.port}{self.path}"
        httpx.post(url, json={"data": [self.row]}, timeout=60, trust_env=False).raise_for_status()

    def cpu_seconds(self) -> float:
        family = [self.server, *self.server.children(recursive=True)]
        return sum(sum(process.cpu_times()[:2]) for process in family)


def read_answer(connection: socket.socket) -> bytes:
    """Reads one response whose body is a JSON object. A real client would take a core itself."""
    answer = b""
    while not answer.rstrip().endswith(b"}"):
        answer += connection.recv(1 << 16) or sys.exit(f"The server hung up: {answer!r}")
    return answer


def measure(contestant: Contestant, callers: int, requests: int) -> tuple[float, float]:
    """Returns the requests served in a second, and the server's CPU seconds for each."""
    request, expected = contestant.request(), b'"labels":[%d]' % contestant.label
    connections = [socket.create_connection(("127.0.0.1", contestant.port)) for _ in range(callers)]
    cpu, start = contestant.cpu_seconds(), time.perf_counter()
    for number in range(requests + callers):
        connection = connections[number % callers]
        if number >= callers:
            answer = read_answer(connection)
            assert expected in answer, answer
        if number < requests:
            connection.sendall(request)
    rate = requests / (time.perf_counter() - start)
    for connection in connections:
        connection.close()
    return rate, (contestant.cpu_seconds() - cpu) / requests


@contextmanager
def flask_peer(service: Service, folder: Path, points: np.ndarray) -> Iterator[Contestant]:
    """Serves scikit-learn's model of the points, under the service's settings for gunicorn."""
    model, port, settings = KMeans(K, random_state=0).fit(points), free_port(), service.settings
    (folder / "peer.pickle").write_bytes(pickle.dumps(model))
    command = [sys.executable, "-m", "gunicorn", "flask_peer:app", f"--bind=127.0.0.1:{port}"]
    command += [f"--pythonpath={Path(__file__).parent}", "--worker-class=gthread"]
    command += [f"--workers={settings.api_processes}", f"--threads={settings.api_threads}"]
    command += ["--keep-alive=75", "--no-control-socket"]
    env = environment() | {"PEER_MODEL": str(folder / "peer.pickle")}

    def listens() -> bool:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        return False

    with Process(command, folder / "peer.log", env) as peer:
        wait_until(listens)
        yield Contestant(port, "/predict", points[0].tolist(), model.labels_[0], peer.process)


def named_model(service: Service, name: str, rows: list[Any], **fields: Any) -> Contestant:
    label = service.run(data=rows, k=K, model=name, effort="fast", **fields)["result"]["labels"][0]
    path = f"/v1/models/{name}/predict"
    return Contestant(service.settings.port, path, rows[0], label, service.process)


def main(quick: bool = False) -> None:
    random = np.random.default_rng(0)
    points = random.normal(size=(2000, COLUMNS))
    records = [dict(zip("abcdefghij", row, strict=True)) for row in points.tolist()]
    codes = random.integers(VALUES, size=(500, CATEGORIES))
    answers = [{f"q{j}": f"answer {code}" for j, code in enumerate(row)} for row in codes]
    rounds, requests = (3, 300) if quick else (9, 600)
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder) / "service") as service,
        flask_peer(service, Path(folder), points) as peer,
    ):
        small = f"kmeansd, {COLUMNS} numbers"
        contestants = {
            f"{PEER}, {COLUMNS} numbers": peer,
            small: named_model(service, "small", points.tolist()),
            f"{small} by name, scaled": named_model(service, "named", records, normalize="z-score"),
            f"kmeansd, {CATEGORIES} categories": named_model(
                service, "survey", answers, category_columns=list(answers[0])
            ),
        }
        for contestant in contestants.values():
            contestant.warm_up()
        rows = []
        for callers in (1, 8):
            turns = [
                [measure(each, callers, requests) for each in contestants.values()]
                for _ in range(rounds)
            ]
            rates, cpu = np.median(turns, axis=0).T
            rows += [
                [
                    name,
                    callers,
                    f"{rate:,.0f}",
                    f"{rate / rates[0]:.2f}",
                    f"{rates[1] / rate:.2f}",
                    f"{1000 * seconds:.2f} ms",
                ]
                for name, rate, seconds in zip(contestants, rates, cpu, strict=True)
            ]
    header = [
        "one row",
        "callers",
        "requests a second",
        "÷ Flask's",
        "time ÷ small model's",
        "server's CPU",
    ]
    publish("serving", markdown_table(header, rows), quick)
