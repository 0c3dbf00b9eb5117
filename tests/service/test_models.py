"""Named models, through the API of a running service."""

import json
import secrets
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kmeansd
from tests.service.support import (
    CSV,
    JOB,
    LABELS,
    ROWS,
    UNKNOWN_ID,
    bearer,
    conforming,
    problem,
    refusal,
    run,
)

FAR_ROWS = {"data": [[0, 0], [100, 100], [200, 200]], "k": 3}


@pytest.fixture
def name():
    """A name that no other test of the shared service has."""
    return f"m.{secrets.token_hex(4)}"


@pytest.fixture(scope="module")
def exported(service):
    return service.client.get(run(service.client, **JOB)["links"]["self"] + "/export").content


def described(client, model):
    return conforming(client.get(f"/v1/models/{model}").raise_for_status().json(), "Model")


def predicted(client, model, **fields):
    answer = client.post(f"/v1/models/{model}/predict", json={"data": ROWS, **fields})
    body = conforming(answer.raise_for_status().json(), "Predictions")
    assert answer.headers["Kmeansd-Model"] == body["model"]
    return body


def add(client, name, body, **request):
    answer = client.post(f"/v1/models/{name}/versions", content=body, **request)
    assert answer.status_code == 201, answer.text
    return conforming(answer.json(), "ModelSummary")


def test_a_model_outlives_its_job(client, name):
    job = run(client, **JOB, model=name)
    assert job["result"]["model"] == f"{name}@1"
    profile = client.get(job["links"]["profile"]).json()
    from_job = client.get(job["links"]["self"] + "/export").content
    client.delete(job["links"]["self"])

    model = described(client, name)
    assert (model["name"], model["version"], model["current"], model["k"]) == (name, 1, 1, 2)
    assert (model["centers"], model["columns"]) == (job["result"]["centers"], ["x1", "x2"])
    assert [each["job_id"] for each in model["versions"]] == [job["id"]]
    assert predicted(client, name)["labels"] == LABELS
    assert client.get(model["links"]["export"]).content == from_job
    for cluster in profile["clusters"]:
        del cluster["examples"]
    assert conforming(client.get(model["links"]["profile"]).json(), "Profile") == profile
    for kind, words in [("clusters", "no rows"), ("candidates", "SSE"), ("profile", "means")]:
        assert words in client.get(model["links"]["plot"], params={"kind": kind}).text


def test_every_process_follows_a_promotion_and_a_rollback(service, client, make_api, name):
    other_process = make_api(redis_url=service.redis_url, data_dir=service.settings.data_dir)

    def answers():
        first, second = (predicted(api, name) for api in (client, other_process))
        assert first == second
        return first["model"], first["labels"]

    run(client, **JOB, model=name)
    assert run(client, **FAR_ROWS, model=name, promote=False)["result"]["model"] == f"{name}@2"
    assert answers() == (f"{name}@1", LABELS)
    assert predicted(client, f"{name}@2")["labels"] == [0] * 6
    for current, labels in [(2, [0] * 6), (1, LABELS)]:
        changed = client.patch(f"/v1/models/{name}", json={"current": current}).json()
        assert conforming(changed, "Model")["version"] == changed["current"] == current
        assert answers() == (f"{name}@{current}", labels)
    client.delete(f"/v1/models/{name}")
    problem(other_process.post(f"/v1/models/{name}@1/predict", json={"data": ROWS}), 404)


def test_a_model_has_no_current_version_until_one_is_promoted(client, name, exported):
    assert add(client, name, exported, params={"promote": "false"})["current"] is None
    assert "Promote" in problem(client.get(f"/v1/models/{name}/export"), 404)["detail"]
    assert described(client, name)["version"] == 1
    client.patch(f"/v1/models/{name}", json={"current": 1}).raise_for_status()
    assert predicted(client, name)["labels"] == LABELS


def test_clusters_names_belong_to_one_version_and_travel_with_it(client, name, exported):
    def rename(model, names):
        answer = client.patch(f"/v1/models/{model}", json={"cluster_names": names})
        return answer.raise_for_status().json()["cluster_names"]

    def names_of_rows():
        return predicted(client, name, details=True)["details"]["name"][2:4]

    add(client, name, exported)
    assert names_of_rows() == [None, None]
    odd = 'Lo/yal "é" \\ \U0001f600\0'
    assert rename(name, {"1": "Lapsed"}) == {"1": "Lapsed"}
    assert rename(name, {"0": odd}) == {"0": odd, "1": "Lapsed"}
    assert names_of_rows() == [odd, "Lapsed"]
    assert client.get(f"/v1/models/{name}/profile").json()["clusters"][1]["name"] == "Lapsed"

    named = client.get(f"/v1/models/{name}/export").content
    add(client, name, named)
    assert client.get(f"/v1/models/{name}@2/export").content == named
    assert rename(name, {"0": None}) == {"1": "Lapsed"}
    assert described(client, f"{name}@1")["cluster_names"] == {"0": odd, "1": "Lapsed"}


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, 422),
        ([], 422),
        ({"current": 9, "cluster_names": {"0": "a"}}, 404),
        ({"current": 1, "cluster_names": {"0": "a", "2": "b"}}, 422),
        ({"cluster_names": {"00": "a"}}, 422),
        ({"cluster_names": {"0": "a" * 201}}, 422),
        ({"centers": []}, 422),
    ],
)
def test_a_refused_change_changes_nothing(api, exported, change, status):
    add(api, "m", exported)
    add(api, "m", exported)
    before = described(api, "m@1"), described(api, "m")
    for path in ("m", "m@2"):
        problem(api.patch(f"/v1/models/{path}", json=change), status)
    assert (described(api, "m@1"), described(api, "m")) == before


def test_a_number_is_never_used_again(api, exported):
    assert [add(api, "m", exported)["version"] for _ in range(3)] == [1, 2, 3]
    assert "current" in refusal(api.delete("/v1/models/m@3"))[1]
    assert api.delete("/v1/models/m@2").status_code == 204
    problem(api.delete("/v1/models/m@2"), 404)
    assert [each["version"] for each in described(api, "m")["versions"]] == [1, 3]
    assert api.delete("/v1/models/m").status_code == 204
    problem(api.get("/v1/models/m"), 404)
    assert api.get("/v1/models").json()["models"] == []
    assert add(api, "m", exported)["version"] == 4


def test_models_are_listed_by_name_in_pages(api, exported):
    for name in "cab":
        add(api, name, exported)
    first = conforming(api.get("/v1/models?limit=2").json(), "ModelPage")
    second = api.get("/v1/models", params={"limit": 1, "cursor": first["next_cursor"]}).json()
    assert [each["name"] for each in first["models"] + second["models"]] == list("abc")
    assert second["next_cursor"] is None


def test_jobs_and_requests_that_race_get_a_version_each(client, name, exported):
    with ThreadPoolExecutor(6) as pool:
        jobs = [pool.submit(run, client, **JOB, model=name) for _ in range(3)]
        imports = [pool.submit(add, client, name, exported) for _ in range(3)]
    numbers = [int(job.result()["result"]["model"].split("@")[1]) for job in jobs]
    assert sorted(numbers + [each.result()["version"] for each in imports]) == [1, 2, 3, 4, 5, 6]


def test_a_retry_with_its_key_makes_no_second_version(client, name, exported):
    job_id = run(client, **JOB)["id"]
    for number, body in enumerate([exported, json.dumps({"job_id": job_id})], 1):
        request = {"content": body, "headers": {"Idempotency-Key": f"{name}-{number}"}}
        first = client.post(f"/v1/models/{name}/versions", **request)
        client.delete(f"/v1/jobs/{job_id if number == 2 else UNKNOWN_ID}")
        again = client.post(f"/v1/models/{name}/versions", **request)
        assert (again.status_code, again.headers["Idempotent-Replayed"]) == (201, "true")
        assert first.json() == again.json()
        assert again.headers["Location"] == f"/v1/models/{name}@{number}"
        problem(client.post("/v1/models/other/versions", **request), 422, "idempotency_conflict")


def test_a_model_is_its_callers_alone_and_counts_toward_the_quota(make_api, exported):
    keys = (("ann", "anns-secret"), ("bob", "bobs-secret"))
    api = make_api(api_keys=keys, max_stored_bytes=len(exported) + 50)
    ann, bob = bearer("anns-secret"), bearer("bobs-secret")
    assert add(api, "m", exported, headers=ann)["size_bytes"] == len(exported.rstrip())
    for method, route in [("GET", ""), ("GET", "@1/export"), ("POST", "/predict"), ("DELETE", "")]:
        problem(api.request(method, f"/v1/models/m{route}", headers=bob), 404)
    problem(api.patch("/v1/models/m", json={"current": 1}, headers=bob), 404)
    assert api.get("/v1/models", headers=bob).json()["models"] == []
    assert add(api, "m", exported, headers=bob)["version"] == 1

    problem(api.post("/v1/models/m/versions", content=exported, headers=ann), 429)
    problem(api.patch("/v1/models/m", json={"cluster_names": {"0": "a" * 99}}, headers=ann), 429)
    api.delete("/v1/models/m", headers=ann)
    add(api, "m", exported, headers=ann)


@pytest.mark.parametrize("bad", ["none", "Upper", "-a", "a@1", "a" * 65, "0" * 32, "a:b"])
def test_a_bad_name_is_refused(api, exported, bad):
    assert refusal(api.post("/v1/jobs", json={**JOB, "model": bad}))[0] == "/model"
    assert refusal(api.post(f"/v1/models/{bad}/versions", content=exported))[0] == "/name"
    problem(api.get(f"/v1/models/{bad}"), 404)


def test_what_cannot_become_a_version_says_why(api, exported):
    queued = api.post("/v1/jobs", json=JOB).json()["id"]
    newer = json.loads(exported) | {"format_version": 99}
    for body, status in [({"job_id": queued}, 409), ({"job_id": UNKNOWN_ID}, 404), (newer, 415)]:
        problem(api.post("/v1/models/m/versions", json=body), status)
    problem(api.post("/v1/models/m/versions", content=CSV), 400)
    in_a_form = api.post("/v1/models/m/versions", files={"file": exported})
    assert "not in a form" in problem(in_a_form, 400)["detail"]
    assert refusal(api.post("/v1/models/m/versions", json={}))[0] == "/job_id"
    assert refusal(api.post("/v1/jobs", json={**JOB, "promote": False}))[0] == "/promote"
    assert api.get("/v1/models").json()["models"] == []


def test_a_large_model_goes_elsewhere_with_the_same_bytes(service, api, name, tmp_path):
    """It is past the size of a record, so it is in a blob: a file here, and in Redis there."""
    points = np.random.default_rng(0).normal(size=(200, 60)).astype(np.float32)
    job = service.run(points, k=40, normalize="z-score", effort="fast", model=name)
    here = service.client.get(f"/v1/models/{name}/export").content
    assert add(api, "copy", here)["size_bytes"] > 100_000
    assert api.get("/v1/models/copy/export").content == here
    ours, theirs = (
        each.post(f"/v1/models/{model}/predict?format=csv", json={"data": points.tolist()}).content
        for each, model in [(service.client, name), (api, "copy")]
    )
    assert ours == theirs

    (tmp_path / "model.json").write_bytes(here)
    fit = kmeansd.load(tmp_path / "model.json")
    assert fit.predict(points).tolist() == job["result"]["labels"]
    fit.export(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == here


def test_a_model_warns_of_drift_without_details(client, name):
    fitted, like = np.random.default_rng(0).normal(size=(2, 1000, 2))
    run(client, data=fitted.tolist(), k=2, model=name)
    for rows, codes in [(like, []), (like + np.array([0, 1]), ["drift"])]:
        answer = predicted(client, name, data=rows.tolist())
        assert [each["code"] for each in answer["warnings"]] == codes
        assert answer.keys().isdisjoint({"details", "drift"})
