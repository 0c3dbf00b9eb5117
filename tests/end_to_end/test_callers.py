"""A service with keys and two API processes, as other services see it."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.harness import Service, wait_until
from tests.service.support import JOB, LABELS, ROOT, ROWS, WAIT, bearer, problem, spec, succeeded

ANN, BOB = "anns-secret-0123456789", "bobs-secret-0123456789"
OPEN_TO_ALL = {"/healthz", "/readyz", "/openapi.yaml", "/openapi.json"}
OPERATIONS = [(method, path) for path, item in spec()["paths"].items() for method in item]


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    settings = {"api_keys": f"ann:{ANN},bob:{BOB}", "api_processes": 2, "log_format": "json"}
    with Service(tmp_path_factory.mktemp("keyed"), **settings) as service:
        yield service


@pytest.fixture(scope="module")
def call(keyed):
    with httpx.Client(base_url=keyed.url, timeout=90) as client:

        def call(secret, method, path, headers=None, **request):
            headers = {**(bearer(secret) if secret else {}), **(headers or {})}
            return client.request(method, path, headers=headers, **request)

        yield call


@pytest.fixture(scope="module")
def anns(call):
    job = succeeded(call(ANN, "post", "/v1/jobs", WAIT, json={**JOB, "model": "anns-shops"}))
    return {
        "job_id": job["id"],
        "model": "anns-shops",
        "name": "anns-shops",
        "dataset_id": call(ANN, "post", "/v1/datasets", json={"data": ROWS}).json()["id"],
    }


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_no_route_answers_without_a_key(call, anns, method, path):
    response = call(None, method, path.format(**anns))
    if path in OPEN_TO_ALL:
        assert response.status_code == 200
    else:
        problem(response, 401)


@pytest.mark.parametrize("path", ["/", "/docs", "/docs/start.js"])
def test_static_pages_need_no_key(call, path):
    assert call(None, "get", path).status_code == 200


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_no_route_shows_one_caller_anothers_data(call, anns, method, path):
    bodies = {"post": {"data": ROWS}, "patch": {"current": 1}}
    if path.endswith("/versions"):  # A name is each caller's own, but the job is Ann's.
        bodies["post"] = {"job_id": anns["job_id"]}
    body = {"json": bodies[method]} if method in bodies else {}
    response = call(BOB, method, path.format(**anns), **body)
    if "{" in path:
        nobodys = dict.fromkeys(anns, "0" * 32) | {"model": "nobodys", "name": "nobodys"}
        unknown = call(BOB, method, path.format(**nobodys), **body)
        assert problem(response, 404)["code"] == problem(unknown, 404)["code"]
    else:
        assert not any(id in response.text for id in anns.values())
    assert call(ANN, "get", f"/v1/jobs/{anns['job_id']}/result").status_code == 200
    assert call(ANN, "get", f"/v1/datasets/{anns['dataset_id']}").status_code == 200
    assert call(ANN, "get", f"/v1/models/{anns['model']}").status_code == 200


def test_anothers_dataset_cannot_be_used(call, anns):
    named = {"dataset_id": anns["dataset_id"]}
    problem(call(BOB, "post", "/v1/jobs", json={**named, "k": 2}), 404)
    own = succeeded(call(BOB, "post", "/v1/jobs", WAIT, json=JOB))
    problem(call(BOB, "post", own["links"]["predict"], json=named), 404)


def test_a_model_in_memory_is_not_anothers_to_use(call):
    predict = succeeded(call(ANN, "post", "/v1/jobs", WAIT, json=JOB))["links"]["predict"]
    for _ in range(3):
        assert call(ANN, "post", predict, json={"data": [[0, 0]]}).status_code == 200
        problem(call(BOB, "post", predict, json={"data": [[0, 0]]}), 404)


def log_lines(service):
    return [json.loads(line) for line in service.log().splitlines() if line.endswith("}")]


def test_metrics_add_up_over_processes(keyed, call):
    def scrape(name, **labels):
        families = text_string_to_metric_families(call(ANN, "get", "/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return sum(s.value for s in samples if (s.name, s.labels) == (name, labels))

    def send(_):
        headers = {**bearer(ANN), "X-Request-Id": "counted"}
        httpx.get(f"{keyed.url}/v1/methods?counted", headers=headers, verify=False, timeout=60)

    sent = 0

    def both_processes_have_answered():
        nonlocal sent
        with ThreadPoolExecutor(8) as pool:
            sent += len(list(pool.map(send, range(16))))
        counted = [line for line in log_lines(keyed) if line.get("request_id") == "counted"]
        return len({line["pid"] for line in counted}) == 2

    wait_until(both_processes_have_answered)
    labels = {"method": "GET", "route": "/v1/methods", "status": "422"}
    wait_until(lambda: scrape("kmeansd_http_requests_total", **labels) == sent)

    before = scrape("kmeansd_jobs_finished_total", outcome="succeeded")
    succeeded(call(ANN, "post", "/v1/jobs", WAIT, json=JOB))
    assert scrape("kmeansd_jobs_finished_total", outcome="succeeded") == before + 1
    assert scrape("kmeansd_job_run_seconds_count") == before + 1
    assert (scrape("kmeansd_workers"), scrape("kmeansd_jobs_queued")) == (1, 0)


def test_logs_carry_ids_but_no_data_and_no_secrets(keyed, call):
    csv = b"private_name,y\n987654.25,1\n2,3\n"
    headers = {**WAIT, "X-Request-Id": "trace-42"}
    response = call(ANN, "post", "/v1/jobs?k=1&columns=private_name", headers, content=csv)
    assert response.headers["X-Request-Id"] == "trace-42"
    call(ANN, "post", "/v1/jobs?k=1&columns=private_typo", content=csv)
    call("mistyped-secret", "get", "/v1/jobs", {"X-Request-Id": "last"})
    wait_until(lambda: '"last"' in keyed.log() and keyed.log().count("trace-42") >= 2)

    traced = [line for line in log_lines(keyed) if line.get("request_id") == "trace-42"]
    assert {line["job_id"] for line in traced} == {succeeded(response)["id"]}
    assert len({line["pid"] for line in traced}) == 2
    for private in ("private_", "987654", "secret"):
        assert private not in keyed.log()


GENERATED_CLIENT_PROGRAM = """
import sys, time
from kmeansd_client import AuthenticatedClient
from kmeansd_client.api.jobs import create_job, get_job
from kmeansd_client.api.results import get_result
from kmeansd_client.models import JobRequest, JobStatus

client = AuthenticatedClient(sys.argv[1], token=sys.argv[2], raise_on_unexpected_status=True)
job = create_job.sync(client=client, body=JobRequest(data=%r, k=2))
while job.status in (JobStatus.QUEUED, JobStatus.RUNNING):
    time.sleep(0.05)
    job = get_job.sync(job.id, client=client)
print(get_result.sync(job.id, client=client).labels)
"""


def test_a_generated_client_submits_polls_and_reads(keyed, tmp_path):
    (tmp_path / "config.yaml").write_text("post_hooks: []")
    generate = [Path(sys.executable).with_name("openapi-python-client"), "generate", "--meta=none"]
    generate += ["--path", ROOT / "openapi.yaml", "--output-path=kmeansd_client"]
    generate.append("--config=config.yaml")
    said = subprocess.check_output(generate, cwd=tmp_path, stderr=subprocess.STDOUT, text=True)
    # The generator knows few media types. It must understand everything else.
    assert said.count("WARNING") == said.count("Unsupported content")
    program = [sys.executable, "-c", GENERATED_CLIENT_PROGRAM % ROWS, keyed.url, ANN]
    printed = subprocess.check_output(program, cwd=tmp_path, text=True, timeout=120)
    assert json.loads(printed) == LABELS
