"""`/healthz`, a one-row `predict` and the API's memory under a mix of every heavy read."""

import itertools
import multiprocessing
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import httpx
import numpy as np

from benchmarks.pages import publish
from benchmarks.report import markdown_table
from kmeansd.plots import KINDS
from tests.harness import Service, npy_bytes, peak_memory

CALLERS, SECONDS, MOST_REQUESTS = 48, 60, 20_000
HEALTH_SECONDS, MOST_MEGABYTES = 1, 1536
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


def slowest_answers(url: str, predict: str, row: list[float], seconds: float) -> list[float]:
    """Keeps asking for `/healthz` and a one-row `predict`, and returns their worst times."""
    deadline, times = time.monotonic() + seconds, []
    with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
        while time.monotonic() < deadline:
            answers = client.get("/healthz"), client.post(predict, json={"data": [row]})
            times.append([each.raise_for_status().elapsed.total_seconds() for each in answers])
            time.sleep(0.05)
    return np.max(times, axis=0).tolist()


def statuses_of(reads: list[Request], seconds: float) -> Counter[int]:
    """Makes the reads from many callers at once, and counts each status that they get."""
    deadline, numbers = time.monotonic() + seconds, itertools.count()

    def call(_: int) -> Counter[int]:
        statuses = Counter[int]()
        while time.monotonic() < deadline and (number := next(numbers)) < MOST_REQUESTS:
            statuses[status := reads[number % len(reads)]().status_code] += 1
            time.sleep(0.25 * (status == 503))  # Far sooner than `Retry-After` asks.
        return statuses

    with ThreadPoolExecutor(CALLERS) as pool:
        return sum(pool.map(call, range(CALLERS)), Counter[int]())


def main(quick: bool = False) -> None:
    long = np.random.default_rng(0).normal(size=(110_000 if quick else 500_000, 8))
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service:
        reads = reads_of(service, "long", npy_bytes(long), npy_bytes(long[:50_000]))
        reads += reads_of(service, "wide", WIDE, WIDE)
        small = service.run(long[:10], k=2)["links"]["predict"]
        seconds = 5 if quick else SECONDS
        # In a process of its own, so that the callers' threads do not delay what it times.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as prober:
            probe = partial(prober.submit, slowest_answers, service.url, small, long[0].tolist())
            probe(0.1).result()
            slowest = probe(seconds)
            statuses, (health, predict) = statuses_of(reads, seconds), slowest.result()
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
