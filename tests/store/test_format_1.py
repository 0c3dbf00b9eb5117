"""What the first release stored still opens, and its unfinished jobs still finish."""

import pytest

from tests.store.released import restored_api, stored_by_release
from tests.workers.test_task import work

STORED = stored_by_release(1)
IDS = STORED["ids"]
# What each was made from: two groups of three, each with a squared error of 4/3.
CSV = b"name,x,y\na,1,2\nb,1,3\nc,2,2\nd,8,9\ne,9,9\nf,9,8\n"
CENTERS = [pytest.approx([4 / 3, 7 / 3]), pytest.approx([26 / 3, 26 / 3])]


@pytest.fixture
def api(redis_url, redis_server):
    return restored_api(STORED, redis_server)


def check_result(api, job_id):
    result = api.get(f"/v1/jobs/{job_id}/result").raise_for_status().json()
    assert (result["centers"], result["labels"]) == (CENTERS, [0, 0, 0, 1, 1, 1])
    return result


def test_a_finished_job_gives_its_result_and_predicts(api):
    job = f"/v1/jobs/{IDS['finished']}"
    # min-max divides x by 8 and y by 7.
    assert check_result(api, IDS["finished"])["sse"] == pytest.approx(4 / 3 * (1 / 64 + 1 / 49))
    assert api.get(f"{job}/labels").json()["ids"] == list("abcdef")
    predicted = api.post(f"{job}/predict", json={"data": [[9, 26 / 3], [4 / 3, 2]]}).json()
    assert predicted["labels"] == [1, 0]
    assert predicted["distances"] == pytest.approx([1 / 3 / 8, 1 / 3 / 7])


def test_a_finished_job_gets_scores_from_its_stored_rows(api):
    request = {"data": [[1, 2.5], [1, 30]], "details": True}
    details = api.post(f"/v1/jobs/{IDS['finished']}/predict", json=request).json()["details"]
    assert (details["unusual"], details["reasons"]) == ([False, True], [[], ["y"]])


def test_a_finished_job_has_a_profile(api):
    first, _ = api.get(f"/v1/jobs/{IDS['finished']}/profile").json()["clusters"]
    assert first["summary"] == "x low (1.33 against 5), y low (2.33 against 5.5)"
    assert first["examples"][0] == {"row": 0, "id": "a"}


def test_a_finished_job_becomes_a_model_that_can_go_elsewhere(api):
    api.post("/v1/models/old/versions", json={"job_id": IDS["finished"]}).raise_for_status()
    api.post("/v1/models/copy/versions", content=api.get("/v1/models/old/export").content)
    assert api.post("/v1/models/copy/predict", content=CSV).json()["labels"] == [0, 0, 0, 1, 1, 1]


def test_unfinished_jobs_finish(api, store):
    ended = [work(store), work(store)]
    assert [job.id for job in ended] == [IDS["half_done"], IDS["queued"]]
    results = [check_result(api, job.id) for job in ended]
    assert [result["sse"] for result in results] == pytest.approx([8 / 3] * 2)
    assert results[0]["candidates"][0]["runs"] == 2


def test_a_retry_finds_the_job_of_its_idempotency_key(api):
    headers = {"Content-Type": "text/csv", "Idempotency-Key": "once"}
    retried = api.post("/v1/jobs?k=2&id_column=name&seed=1", content=CSV, headers=headers)
    assert retried.raise_for_status().json()["id"] == IDS["queued"]


def test_a_dataset_can_be_clustered(api, store):
    assert api.get(f"/v1/datasets/{IDS['dataset']}").json()["rows"] == 6
    job = api.post("/v1/jobs", json={"dataset_id": IDS["dataset"], "k": 2, "id_column": "name"})
    while store.queue.count:
        work(store)
    check_result(api, job.raise_for_status().json()["id"])
