"""`/healthz`, a one-row `predict` and the API's memory under a mix of every heavy read."""

import itertools
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx
import numpy as np

from benchmarks.pages import publish
from benchmarks.report import markdown_table
from kmeansd.plots import KINDS
from tests.harness import Service, npy_bytes, peak_memory

CALLERS, SECONDS, MOST_REQUESTS = 48, 60, 20_000
HEALTH_SECONDS, MOST_MEGABYTES = 1, 2048
WIDE = b"1 1:1 5:2\n1 2:1 1048576:2\n0 7:3\n"

Request = Callable[[], httpx.Response]


def reads_of(service: Service, name: str, table: bytes, new_rows: bytes) -> list[Request]:
    """Clusters the table into a model, and returns every kind of read of the job and the model."""
    client, fields = service.client, {"k": 3, "model": name}
    job_id = client.post("/v1/jobs", content=table, params=fields).raise_for_status().json()["id"]
    assert service.wait(job_id)["status"] == "succeeded"
    job, model = f"/v1/jobs/{job_id}", f"/v1/models/{name}"
    paths = [model, f"{job}/result", f"{job}/labels?format=csv", f"{job}/labels?details=true"]
    predictions: list[Request] = []
    for base in (job, model):
        paths += [f"{base}/profile", f"{base}/export"]
        paths += [f"{base}/plot?kind={kind}" for kind in KINDS if kind != "changes"]
        predictions.append(partial(client.post, f"{base}/predict?details=true", content=new_rows))
    return [*(partial(client.get, path) for path in paths), *predictions]


def seconds_of(request: Request) -> float:
    start = time.perf_counter()
    request().raise_for_status()
    return time.perf_counter() - start


def under_load(
    reads: list[Request], probes: list[Request], seconds: float
) -> tuple[Counter[int], list[float]]:
    """Returns the count of each status that the reads got, and each probe's slowest answer."""
    deadline, numbers = time.monotonic() + seconds, itertools.count()

    def call(_: int) -> Counter[int]:
        statuses = Counter[int]()
        while time.monotonic() < deadline and (number := next(numbers)) < MOST_REQUESTS:
            statuses[status := reads[number % len(reads)]().status_code] += 1
            time.sleep(0.25 * (status == 503))  # Far sooner than `Retry-After` asks.
        return statuses

    times = []
    with ThreadPoolExecutor(CALLERS) as pool:
        calls = pool.map(call, range(CALLERS))
        while time.monotonic() < deadline:
            times.append([seconds_of(probe) for probe in probes])
            time.sleep(0.05)
        return sum(calls, Counter[int]()), np.max(times, axis=0).tolist()


def main(quick: bool = False) -> None:
    long = np.random.default_rng(0).normal(size=(110_000 if quick else 500_000, 8))
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service:
        reads = reads_of(service, "long", npy_bytes(long), npy_bytes(long[:50_000]))
        reads += reads_of(service, "wide", WIDE, WIDE)
        small = service.run(long[:10], k=2)["links"]["predict"]
        probes: list[Request] = [
            partial(service.client.get, "/healthz"),
            partial(service.client.post, small, json={"data": long[:1].tolist()}),
        ]
        statuses, (health, predict) = under_load(reads, probes, 5 if quick else SECONDS)
        megabytes = peak_memory(service.api_process()) >> 20
    answered, refused = statuses.pop(200, 0), statuses.pop(503, 0)
    rows = [
        ["reads answered", f"{answered:,}", ""],
        ["reads refused with a 503", f"{refused:,}", ""],
        ["other answers", str(dict(statuses) or 0), "0"],
        ["the slowest `/healthz`", f"{health:.2f} s", f"{HEALTH_SECONDS} s"],
        ["the slowest one-row `predict`", f"{predict:.2f} s", ""],
        ["the API's peak", f"{megabytes:,} MiB", f"{MOST_MEGABYTES:,} MiB"],
    ]
    publish("heavy-reads", markdown_table([f"{CALLERS} callers", "value", "bound"], rows), quick)
    if statuses or megabytes > MOST_MEGABYTES or (health > HEALTH_SECONDS and not quick):
        raise SystemExit("A bound was missed.")
