import subprocess
import sys
from pathlib import Path

from tests.service.support import CSV, JOB, run

# A schema cannot say that k must not exceed the rows, or that a string must be a CSV file, so a
# request that fits it may still be refused. The names and ids let most requests get past the 404.
CONFIG = """
[checks.positive_data_acceptance]
expected-statuses = ["2xx", "400", "404", "409", "414", "415", "422"]

[checks.negative_data_rejection]
expected-statuses = ["400", "404", "405", "409", "414", "415", "422", "431"]

[[operations]]
include-path-regex = "^/v1/jobs/"
exclude-method = "DELETE"
parameters = {{ "path.job_id" = "{job_id}" }}

[[operations]]
include-name = "GET /v1/datasets/{{dataset_id}}"
parameters = {{ "path.dataset_id" = "{dataset_id}" }}

[[operations]]
include-path-regex = "^/v1/models/.model"
exclude-method = "DELETE"
parameters = {{ "path.model" = "shops" }}
"""


def test_schemathesis_finds_nothing(start_service, tmp_path):
    # Webhooks are off, as they are by default, so no generated callback_url is ever called.
    service = start_service(max_wait_seconds=20, max_repeats=20, max_k=20)
    ids = {
        "job_id": run(service.client, **JOB, model="shops")["id"],
        "dataset_id": service.client.post("/v1/datasets", content=CSV).json()["id"],
    }
    (tmp_path / "schemathesis.toml").write_text(CONFIG.format(**ids))
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.yaml"]
    command += ["--checks=all", "--max-examples=10", "--seed=1", "--generation-database=none"]
    command += ["--suppress-health-check=all", "--no-shrink", "--no-color"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert finished.returncode == 0, finished.stdout + finished.stderr
