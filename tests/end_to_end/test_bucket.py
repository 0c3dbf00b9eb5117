"""Buckets that are set up wrongly, or that lack a part of S3. All of them are on loopback."""

import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from kmeansd.base.errors import SettingsError
from kmeansd.base.s3_client import check_variables
from tests.bucket import moto_bucket
from tests.end_to_end.workloads import NOISE
from tests.harness import KMEANSD, Service, environment, free_port, npy_bytes, wait_until
from tests.proxy import Proxy
from tests.service.support import problem


@pytest.fixture(scope="module")
def variables(tmp_path_factory):
    with moto_bucket(tmp_path_factory.mktemp("moto")) as variables:
        yield variables


def check_a_freeze_leaves_threads_free(service, thawed, frozen_calls):
    """Of 8 threads, 3 may wait for a bucket. Blobs and sources each send enough to take all."""
    requests = [{"content": npy_bytes(NOISE[:5000])}, {"json": {"source": "s3://blobs/in/a.csv"}}]
    thawed.clear()
    with ThreadPoolExecutor(16) as callers:
        try:
            posts = [callers.submit(service.client.post, "/v1/jobs?k=2", **r) for r in requests * 8]
            wait_until(lambda: sum(post.done() for post in posts) == 13, 20)
            assert len(frozen_calls) == 3
            assert {post.result().status_code for post in posts if post.done()} == {503}
            for route in ("/healthz", "/v1/jobs"):
                assert service.client.get(route, timeout=4).status_code == 200
        finally:
            thawed.set()
    assert service.submit(NOISE[:5000], k=2)


def test_a_vendor_that_starts_late_lacks_bulk_deletion_and_freezes(variables, tmp_path):
    down, thawed, frozen_calls = True, threading.Event(), []
    thawed.set()

    def route(method, path):
        if not thawed.is_set():
            frozen_calls.append(path)
            thawed.wait()
        return 503 if down else 501 if (method, "?delete" in path) == ("POST", True) else path

    def objects():
        listing = f"{variables['AWS_ENDPOINT_URL']}/blobs?prefix=vendor"
        return httpx.get(listing, trust_env=False).text.count("<Key>")

    with Proxy(variables["AWS_ENDPOINT_URL"], route) as vendor:
        service = Service(
            tmp_path,
            workers=0,
            api_threads=8,
            blob_url="s3://blobs/vendor",
            sources="s3://blobs/in",
        )
        service.env |= variables | {"AWS_ENDPOINT_URL": vendor.url}
        with service:
            problem(service.client.post("/v1/jobs?k=2", content=npy_bytes(NOISE[:5000])), 503)
            down = False
            job_id = service.submit(NOISE[:5000], k=2)
            assert objects() == 1
            assert service.client.delete(f"/v1/jobs/{job_id}").status_code == 204
            assert objects() == 0
            assert service.events("the blob bucket failed its check; starting all the same")
            check_a_freeze_leaves_threads_free(service, thawed, frozen_calls)


@pytest.mark.parametrize(
    ("command", "bucket", "mistake", "cause"),
    [
        ("worker", "blobs", {"AWS_ACCESS_KEY_ID": "hunter2\n"}, "AWS_ACCESS_KEY_ID must"),
        ("serve", "misspelt", {}, "no such bucket"),
    ],
)
def test_a_mistake_stops_the_start(variables, tmp_path, command, bucket, mistake, cause):
    settings = environment(port=free_port(), data_dir=tmp_path, blob_url=f"s3://{bucket}")
    start = subprocess.run(
        [*KMEANSD, command],
        env=settings | variables | mistake,
        capture_output=True,
        text=True,
        timeout=30,
    )
    assert start.returncode == 1
    assert cause in start.stderr
    assert "Traceback" not in start.stderr and "hunter2" not in start.stderr


@pytest.mark.parametrize(
    ("endpoint", "cause"),
    [("127.0.0.1:9", "AWS_ENDPOINT_URL must"), ("http://127.0.0.1:9", "AWS_ALLOW_HTTP=true")],
)
def test_an_endpoint_that_obstore_cannot_use_is_such_a_mistake(endpoint, cause):
    with pytest.raises(SettingsError, match=cause):
        check_variables({"AWS_ENDPOINT_URL": endpoint})
