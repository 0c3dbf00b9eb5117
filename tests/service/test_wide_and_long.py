"""A small table may be very wide, or have very long names. Neither may cost out of proportion."""

import sys

import numpy as np
import pytest

from tests.engine.memory import peak_bytes
from tests.harness import peak_memory
from tests.service.support import WAIT, problem, refusal, succeeded

WIDE = b"1 1:1 5:2\n1 2:1 1048576:2\n0 7:3\n"
MB = 1 << 20


@pytest.fixture(scope="module")
def wide(service):
    job = service.client.post("/v1/jobs?k=3&init=random&repeats=1", content=WIDE).json()
    assert service.wait(job["id"])["status"] == "succeeded"
    return job["links"]


@pytest.mark.skipif(sys.platform != "linux", reason="It reads the peak from /proc.")
@pytest.mark.parametrize("read", ["labels", "profile", "plot", "predict"])
def test_reading_a_wide_job_takes_bounded_memory(service, wide, read):
    api, request = service.api_process(), {"content": WIDE} if read == "predict" else {}
    peak_memory(api)
    before = api.memory_info().rss
    service.client.request("POST" if request else "GET", wide[read], **request).raise_for_status()
    assert peak_memory(api) - before < 400 * MB


def test_wide_rows_cost_a_narrow_model_nothing(another_api):
    job = succeeded(another_api.post("/v1/jobs?k=2", content=b"1 1:1\n1 2:9\n", headers=WAIT))

    def predict(rows):
        return another_api.post(job["links"]["predict"], content=rows).json()

    predict(b"1 1:1\n")
    assert peak_bytes(predict, WIDE) < 30 * MB
    assert predict(WIDE)["distances"] == pytest.approx([0, np.sqrt(2), 1])


def test_a_wide_table_needs_a_slot_however_small_its_file(make_api):
    api = make_api()
    uploads = api._transport.app.extensions["kmeansd"].uploads
    uploads._free = 0
    problem(api.post("/v1/jobs?k=2", content=WIDE), 503, "too_many_uploads")
    assert api.post("/v1/jobs?k=2", content=b"1 1:1\n1 2:9\n").status_code == 202


def table(name, values):
    return "\n".join([f"{name},x", *(f"{value},{x}" for x, value in enumerate(values))]).encode()


@pytest.mark.parametrize(
    ("body", "query", "pointer"),
    [
        (table("n" * 50_000, range(1000)), "k=2&category_columns=0", "/category_columns"),
        (table("n" * 50_000, [0, 1] * 500), "k=500&category_columns=0", "/k"),
        (table("n", ["v" * 50_000] + ["w"] * 999), "k=500&category_columns=0", "/k"),
        (table("n" * 50_000, range(1000)), "k=500", "/k"),
    ],
    ids=["name for each value", "name for each cluster", "value for each cluster", "in a profile"],
)
def test_names_that_would_swell_the_answer_are_refused(api, body, query, pointer):
    at, detail = refusal(api.post(f"/v1/jobs?{query}&header=true", content=body))
    assert at == pointer
    assert "KMEANSD_MAX_NAME_BYTES" in detail and "Shorten" in detail


def test_long_names_within_the_limit_are_kept_whole(client, api):
    name = "n" * 50_000
    address, body = "/v1/jobs?header=true&category_columns=0&k=", table(name, [0, 1] * 500)
    job = client.post(f"{address}2", content=body, headers=WAIT).json()
    assert job["result"]["columns"] == ["x", f"{name}=0", f"{name}=1"]
    k_max = api.post(f"{address}auto", content=body).json()["options"]["k_max"]
    assert 100 < k_max < 16 * MB // len(name)


def test_long_names_are_not_repeated_whole_for_each_unusual_row(client):
    header = ",".join(f"{'why ' * 200}{last}" for last in ("tea", "coffee"))
    body = "\n".join([header, *(f"{row % 7},{row % 11}" for row in range(200))])
    job = succeeded(client.post("/v1/jobs?k=1", content=body, headers=WAIT))
    rows = {"data": [[1000, 5], [3, 1000]], "details": True}
    (tea,), (coffee,) = client.post(job["links"]["predict"], json=rows).json()["details"]["reasons"]
    assert tea.endswith("tea") and coffee.endswith("coffee")
    assert max(len(tea), len(coffee)) <= 200
