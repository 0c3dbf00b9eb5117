"""A model that is kept in memory is still its owner's, and goes with its job."""

import numpy as np
import pytest

from kmeansd.store import Store
from service.model_cache import ModelCache
from tests.harness import wait_until
from tests.service.support import JOB, ROWS, problem, run


def predict(client, job):
    return client.post(job["links"]["predict"], json={"data": ROWS})


def test_a_kept_model_ends_with_its_job(client):
    deleted, expiring = run(client, **JOB), run(client, **JOB, ttl_seconds=2)
    for job in (deleted, expiring):
        assert predict(client, job).status_code == 200
    client.delete(deleted["links"]["self"])
    problem(predict(client, deleted), 404)
    wait_until(lambda: client.get(expiring["links"]["self"]).status_code == 404)
    problem(predict(client, expiring), 404)


@pytest.mark.parametrize(
    ("most_bytes", "kept"), [(0, ""), (450_000, "ac"), (650_000, "abc")], ids=["0", "2", "3"]
)
def test_the_least_recently_used_model_makes_room(service, jobs_of_200_kb, most_bytes, kept):
    cache = ModelCache(Store(service.settings), most_bytes)
    models = {name: cache.model_of(jobs_of_200_kb[name]) for name in "abac"}
    for name in "cab":
        assert (cache.model_of(jobs_of_200_kb[name]) is models[name]) == (name in kept)


@pytest.fixture(scope="module")
def jobs_of_200_kb(service):
    centers, jobs = np.eye(10, 1000), Store(service.settings).jobs
    return {name: jobs.get("", service.run(centers, k=10, init="random")["id"]) for name in "abc"}
