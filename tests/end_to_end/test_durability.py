"""Stopping, killing and restarting the whole service."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.end_to_end.workloads import HUNDRED_REPEATS, NOISE, PAIRS, wait_for_progress
from tests.harness import KMEANSD, Service, environment, free_port, is_alive, wait_until


def test_jobs_outlast_a_ctrl_c_and_then_a_kill_of_everything(start_service):
    service = start_service()
    earlier = service.run(NOISE, k=3, model="noise")
    exported = service.client.get("/v1/models/noise/export").content
    running = service.submit(NOISE, **HUNDRED_REPEATS)
    wait_for_progress(service, running)
    family = service.process.children(recursive=True)
    assert service.stop(signal.SIGINT) == 0
    assert not any(map(is_alive, family))
    assert "Traceback" not in service.log()

    service.start(workers=0)
    assert service.job(running)["status"] == "running"
    queued = service.submit(**PAIRS)
    for process in [service.process, *service.process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    service.kill()

    service.start(workers=1)
    assert service.wait(earlier["id"]) == earlier
    assert service.client.get("/v1/models/noise/export").raise_for_status().content == exported
    assert service.wait(queued)["result"]["sse"] == 1
    assert service.wait(running)["result"]["candidates"][0]["runs"] == 100


def test_the_documented_backup_restores_in_another_folder(start_service, tmp_path):
    if not shutil.which("redis-cli"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("redis-cli is not installed")
    manual = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    back_up, restore = re.findall(r"(?:^    .+\n)+", manual.split("\n## Backup")[1], re.M)[:2]

    # A short path, so that the socket is in the data folder.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        with Service(folder, embedded=True, workers=0, data_dir=f"{folder}/kmeansd-data") as old:
            job_id = old.submit(NOISE, k=3)
            subprocess.run(["sh", "-ec", back_up], cwd=folder, check=True)
        shutil.move(f"{folder}/backup", tmp_path)
    subprocess.run(["sh", "-ec", restore], cwd=tmp_path, check=True)

    restored = start_service(embedded=True, data_dir=tmp_path / "kmeansd-data")
    assert len(restored.wait(job_id)["result"]["labels"]) == len(NOISE)


@pytest.fixture(scope="module")
def api_alone(tmp_path_factory):
    """In a folder with packages of the same names as ours, which must not be imported."""
    folder = tmp_path_factory.mktemp("launcher")
    for name in ("service", "workers", "kmeansd"):
        (folder / name).mkdir()
        (folder / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    with Service(folder, embedded=True, workers=0) as service:
        yield service


def refusal(folder, *arguments):
    command = subprocess.run(
        [*KMEANSD, *map(str, arguments)],
        cwd=folder,
        env=environment(port=free_port()),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert command.returncode == 1
    assert "Traceback" not in command.stderr
    return command.stderr


def test_what_cannot_start_says_why(api_alone, tmp_path):
    assert "no service to join" in refusal(tmp_path, "worker")
    assert "KMEANSD_WORKERS must be" in refusal(tmp_path, "serve", "--workers", "many")
    assert "loopback only" in refusal(tmp_path, "serve", "--host", "0.0.0.0")
    assert "is in use" in refusal(tmp_path, "serve", "--port", api_alone.settings.port)
    same_folder = api_alone.settings.data_dir
    assert "Another kmeansd" in refusal(tmp_path, "serve", "--data-dir", same_folder)


def test_a_damaged_data_folder_stops_the_start(tmp_path):
    log_folder = tmp_path / "kmeansd-data" / "redis" / "appendonlydir"
    log_folder.mkdir(parents=True)
    (log_folder / "appendonly.aof.manifest").write_text("damaged\n")
    assert "embedded Redis could not start" in refusal(tmp_path, "serve", "--workers", 0)


def test_a_killed_launcher_leaves_no_process_behind(api_alone):
    api_alone.stop()
    api_alone.start(workers=1)
    family = api_alone.process.children(recursive=True)
    assert len(family) == 4
    api_alone.kill()
    wait_until(lambda: not any(map(is_alive, family)), 30)
