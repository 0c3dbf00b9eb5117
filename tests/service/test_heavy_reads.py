"""Heavy reads wait their turn or are refused, and light ones do neither."""

import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice

import numpy as np
import pytest

from kmeansd import plots
from service import heavy_reads
from service.waiting import LongPolls
from tests.harness import npy_bytes
from tests.service.support import JOB, ROWS, WAIT, problem, run

THREADS, PLACES, TURNS = 8, 5, 2
MANY_ROWS = np.arange(100_001.0)


@pytest.fixture
def api(another_api):
    return another_api


@pytest.fixture(scope="module")
def small(service):
    return run(service.client, **JOB)["links"]


@pytest.fixture(scope="module")
def long(service):
    return service.run(MANY_ROWS, k=1)["links"]


@pytest.fixture
def crowded(api, small, monkeypatch):
    """Has more plots asked for than there are places, none of which ends before the test does."""
    finish, drawing = threading.Event(), []

    def plot(*_, **__):
        drawing.append(None)
        finish.wait(20)
        return b"<svg/>"

    monkeypatch.setattr(plots, "plot", plot)
    with ThreadPoolExecutor(THREADS) as pool:
        asked = [pool.submit(api.get, small["plot"]) for _ in range(THREADS)]
        for refused in islice(as_completed(asked), THREADS - PLACES):
            problem(refused.result(), 503, "too_many_reads")
        yield
        drawn_at_once = len(drawing)
        finish.set()
    assert drawn_at_once == TURNS
    assert [each.result().status_code for each in asked].count(200) == PLACES


def test_past_the_bound_only_heavy_reads_are_refused(api, small, long, crowded):
    for refused in (
        api.get(small["profile"]),
        api.get(long["labels"]),
        api.get(long["result"]),
        api.get(long["self"], headers=WAIT),
        api.post(long["predict"], content=npy_bytes(np.zeros(200_000))),
    ):
        problem(refused, 503, "too_many_reads")
    for address in ("/healthz", small["labels"], small["result"], long["self"]):
        assert api.get(address).status_code == 200
    assert api.get(long["result"], params={"labels": False}).status_code == 200
    with ThreadPoolExecutor(THREADS) as pool:
        burst = pool.map(lambda _: api.post(small["predict"], json={"data": ROWS[:1]}), range(40))
    assert {response.status_code for response in burst} == {200}


def test_a_slow_download_holds_a_place_but_no_turn(api, small, long):
    downloads = [api.send(api.build_request("GET", long["labels"]), stream=True) for _ in range(4)]
    assert api.get(small["profile"]).status_code == 200
    with api.stream("GET", long["labels"]):
        problem(api.get(small["profile"]), 503, "too_many_reads")
    for download in downloads:
        download.close()
    assert api.get(small["profile"]).status_code == 200


def test_a_read_that_fails_gives_its_place_back(api, small, monkeypatch):
    monkeypatch.setattr(plots, "plot", lambda *_, **__: 1 / 0)
    assert {api.get(small["plot"]).status_code for _ in range(PLACES + 1)} == {500}


def test_a_job_that_follows_a_large_fit_waits_without_a_turn(api, small, monkeypatch):
    waiting, wait = threading.Barrier(TURNS + 1, timeout=5), LongPolls.wait

    def wait_together(*arguments):
        waiting.wait()
        return wait(*arguments)

    monkeypatch.setattr(heavy_reads, "MOST_LIGHT_CELLS", 0)
    monkeypatch.setattr(LongPolls, "wait", wait_together)
    job = JOB | {"follows": small["self"].rpartition("/")[2]}
    with ThreadPoolExecutor(TURNS + 1) as pool:
        asked = [
            pool.submit(api.post, "/v1/jobs", json=job, headers=WAIT) for _ in range(TURNS + 1)
        ]
    assert {each.result().status_code for each in asked} == {200}
