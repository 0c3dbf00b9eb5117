"""What the second release stored still opens, and its queued job still finishes."""

import pytest

from tests.store.released import restored_api, stored_by_release
from tests.workers.test_task import work

STORED = stored_by_release(2)


@pytest.mark.parametrize("name", ["finished", "queued"])
def test_a_job_gives_its_result_and_reads_new_rows_as_it_read_its_own(redis_server, store, name):
    """Its file had decimal commas, ids, a category, and -9 for an empty cell."""
    api, job = restored_api(STORED, redis_server), f"/v1/jobs/{STORED['ids'][name]}"
    work(store)
    result = api.get(f"{job}/result").raise_for_status().json()
    assert result["centers"] == [[2, 1, 0], [9, 0, 1]]
    assert (result["labels"], result["ids"]) == ([0, 0, None, 1, 1], list("abcde"))
    predicted = api.post(f"{job}/predict", content="kind;shop;rent\nbar;y;1,000\nbar;z;-9\n").json()
    assert (predicted["ids"], predicted["distances"]) == (["y", "z"], [1, None])
    assert api.get(f"{job}/profile").json()["clusters"][1]["examples"][0] == {"row": 3, "id": "d"}


@pytest.mark.parametrize("name", ["finished", "queued"])
def test_a_job_becomes_a_model_that_can_go_elsewhere(redis_server, store, name):
    api = restored_api(STORED, redis_server)
    work(store)
    api.post("/v1/models/old/versions", json={"job_id": STORED["ids"][name]}).raise_for_status()
    exported = api.get("/v1/models/old/export").content
    api.post("/v1/models/copy/versions", content=exported).raise_for_status()
    predicted = api.post("/v1/models/copy/predict", content="kind;shop;rent\nbar;y;1,000\n").json()
    assert (predicted["ids"], predicted["distances"]) == (["y"], [1])
