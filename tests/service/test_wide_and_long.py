"""A small table may be very wide, or have very long names. Neither may cost out of proportion."""

import numpy as np
import pytest

from tests.engine.memory import peak_bytes
from tests.service.support import WAIT, problem, refusal, run, succeeded

WIDE = b"1 1:1 5:2\n1 2:1 1048576:2\n0 7:3\n"
MB = 1 << 20


@pytest.fixture(scope="module")
def wide(service):
    return succeeded(service.client.post("/v1/jobs?k=3&init=random", content=WIDE, headers=WAIT))


@pytest.mark.parametrize(
    ("read", "most"), [("labels", MB), ("profile", 350 * MB), ("plot", 350 * MB)]
)
def test_reading_a_wide_job_takes_bounded_memory(another_api, wide, read, most):
    another_api.get(run(another_api, data=[0, 1], k=1)["links"][read])  # Its imports.
    assert peak_bytes(lambda: another_api.get(wide["links"][read]).raise_for_status()) < most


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


def test_long_names_within_the_limit_are_kept_whole(client):
    name = "n" * 50_000
    address = "/v1/jobs?k=auto&header=true&category_columns=0"
    job = succeeded(client.post(address, content=table(name, [0, 1] * 500), headers=WAIT))
    assert job["result"]["columns"] == ["x", f"{name}=0", f"{name}=1"]
    assert job["options"]["k_max"] < 16 * MB // len(name)
