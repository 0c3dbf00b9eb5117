"""Real panics, from obstore. Each comes as a request is built, so nothing is sent."""

import os
import threading

import httpx
import pytest
from obstore.store import S3Store

from kmeansd.runtime.settings import Settings
from kmeansd.store import Unavailable
from kmeansd.store.blobs.bucket import BucketBlobs
from service.app import create_app
from tests.harness import free_port, wait_until
from tests.service.support import problem
from tests.store.support import claim_part, queue_job
from workers import task
from workers.job_cache import JobCache
from workers.lease import Lease
from workers.periodic import every


@pytest.fixture(autouse=True)
def variables_that_cause_a_panic(monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"https://127.0.0.1:{free_port()}/<")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "testing")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "testing")


def panic():
    S3Store("blobs").head("key")


def test_a_bucket_that_panics_is_unavailable():
    with pytest.raises(Unavailable) as refusal:
        BucketBlobs("s3://blobs").delete("key")
    assert "InvalidUri" in str(refusal.value.__cause__)


def test_a_panic_in_a_request_is_a_500(redis_url, caplog):
    app = create_app(Settings(redis_url=redis_url))
    app.get("/panic")(panic)
    client = httpx.Client(transport=httpx.WSGITransport(app), base_url="http://localhost")
    problem(client.get("/panic"), 500)
    assert "PanicException" in caplog.text


def test_a_chore_goes_on_after_a_panic(caplog):
    stop = threading.Event()
    thread = every(0.01, panic, stop)
    try:
        wait_until(lambda: caplog.text.count("a chore failed") > 1, 20)
    finally:
        stop.set()
        thread.join()
    assert "PanicException" in caplog.text


def test_a_panic_in_a_part_fails_the_job_and_spares_the_worker(store, monkeypatch):
    monkeypatch.setattr(task, "work_on_part", lambda *_: panic())
    job = queue_job(store)
    task.execute_part(Lease(store.parts, claim_part(store), 1), JobCache(store.parts, 0))
    error = store.jobs.get("ann", job.id).error
    assert error["code"] == "internal_error"
    assert "InvalidUri" in error["message"]
