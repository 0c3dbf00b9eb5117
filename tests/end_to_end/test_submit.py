import csv
import json
import os
import pty
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from click import UsageError
from click.testing import CliRunner

from service.schemas.requests import JobRequest
from service.submit import submit
from service.submit.outputs import check_target
from tests.harness import KMEANSD, Service, wait_until

SECRET = "a-secret-for-this-test"
# Two pairs of rows, each row 1 from its center: the SSE is 4.
PAIRS = "name,x,y\na,0,0\nb,0,2\nc,10,10\nd,10,12\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("KMEANSD_API_KEY", raising=False)
    Path("pairs.csv").write_text(PAIRS)


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    """A service with a key and no worker, where a job stays queued."""
    folder = tmp_path_factory.mktemp("idle")
    with Service(folder, workers=0, api_keys=f"tester:{SECRET}", max_unfinished_jobs=1) as service:
        service.client.headers["Authorization"] = f"Bearer {SECRET}"
        yield service


def run(service, arguments, **env):
    return CliRunner().invoke(submit, f"--url {service.url} {arguments}", env=env)


def start(service, *arguments, **streams):
    command = [*KMEANSD, "submit", "--url", service.url, "--api-key", SECRET, *arguments]
    return subprocess.Popen(command, env={**os.environ, "TERM": "xterm"}, **streams)


def queued_job(service):
    jobs = wait_until(lambda: service.client.get("/v1/jobs?status=queued").json()["jobs"])
    return jobs[0]["links"]["self"]


def test_every_field_of_a_job_has_a_flag():
    assert JobRequest().fields.keys() - {option.name for option in submit.params} == {"data"}


def test_details_go_into_the_saved_labels(service):
    assert "needs --output" in run(service, "pairs.csv -k 2 --details").output
    outcome = run(service, "pairs.csv -k 2 --id-column name -o - --details")
    rows = list(csv.DictReader(outcome.stdout.splitlines()))
    assert [(row["second"], row["unusual"]) for row in rows[1:3]] == [
        ("1", "false"),
        ("0", "false"),
    ]


def test_the_summary_and_the_saved_files(service):
    outcome = run(service, "pairs.csv -k 2 --id-column name -o labels.csv --plot clusters.png")
    assert outcome.exit_code == 0, outcome.output
    lines = [line.split() for line in outcome.stdout.splitlines()]
    assert "2 clusters in 4 rows × 2 columns" in outcome.stdout
    assert " ".join(lines[2]) == "1 2 rows x high (10 against 5), y high (11 against 6)"
    assert ["SSE", "4"] in lines
    assert ["1", "2", "2", "10", "11"] in lines
    rows = list(csv.reader(Path("labels.csv").read_text().splitlines()))[1:]
    assert [row[:2] for row in rows] == [["a", "0"], ["b", "0"], ["c", "1"], ["d", "1"]]
    assert Path("clusters.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_without_iterations_does_not_read_as_a_failure(service):
    outcome = run(service, "pairs.csv -k 2 --max-iterations 0")
    assert "0, the rows were labelled once" in outcome.stdout


def test_json_is_alone_on_stdout_and_can_start_the_next_job(service):
    outcome = run(service, "pairs.csv -k 2 --json")
    result = json.loads(outcome.stdout)
    assert (result["labels"], result["sse"]) == ([0, 0, 1, 1], 4)
    assert re.match("Warning: .*name", outcome.stderr)

    Path("start.json").write_text(json.dumps({**result, "centers": result["centers"][::-1]}))
    assert run(service, "pairs.csv --initial-centers start.json -o labels.npy").exit_code == 0
    assert np.load("labels.npy").tolist() == [1, 1, 0, 0]


def test_lists_ranges_and_reading_options_reach_the_job(service):
    Path("odd.txt").write_bytes("é;a, b;c\n0,5;0;7\n1,5;2;7\n9,5;9;7\n9,5;8;7\n".encode("cp1252"))
    outcome = run(
        service,
        "odd.txt -k 2-3 --init otsu-var-part --init otsu-pca-part --init-options bins=64 "
        "--algorithm lloyd,hartigan-wong --columns 'é,\"a, b\"' "
        "--delimiter ';' --decimal , --encoding cp1252 --header",
    )
    assert outcome.exit_code == 0, outcome.output
    assert len(re.findall(r"otsu-\w+-part +(lloyd|hartigan-wong) +[23] ", outcome.stdout)) == 8
    assert len(re.findall(r"^\* ", outcome.stdout, re.MULTILINE)) == 1
    job = service.client.get(f"/v1/jobs/{outcome.stdout.split('/')[-1].strip()}").json()
    expected = {"k": [2, 3], "columns": ["é", "a, b"], "init_options": {"bins": 64}, "header": True}
    assert expected.items() <= job["options"].items()


def test_a_dataset_stands_in_for_the_file(service):
    dataset = service.client.post("/v1/datasets", content=PAIRS).json()
    outcome = run(service, f"--dataset-id {dataset['id']} -k 2 --json")
    assert json.loads(outcome.stdout)["centers"] == [[0, 1], [10, 11]]


def test_it_works_in_a_pipeline(service):
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    with start(service, "-", "-k", "2", "-o", "-", text=True, **pipes) as process:
        output, _ = process.communicate(PAIRS, timeout=120)
    assert [row["cluster"] for row in csv.DictReader(output.splitlines())] == list("0011")


def test_names_cannot_drive_the_terminal(service):
    rows = [{"[red]x:smile:": x, "\x1b[2Jy": x, "\x1b]0;z\x07": "text"} for x in (0, 1, 9)]
    Path("names.json").write_text(json.dumps(rows))
    with start(
        service, "names.json", "-k", "2", stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        output = process.communicate(timeout=120)[0].decode()
    assert "[red]x:smile:" in output
    assert r"\x1b[2Jy" in output
    assert not {"\x1b", "\x07"} & set(output)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("pairs.csv", 2, "-k auto"),
        ("pairs.csv --max-size 3", 2, "-k auto"),
        ("absent.csv -k 2", 2, "absent.csv"),
        ("pairs.csv -k 5-2", 2, "not a range"),
        ("pairs.csv -k 2 -o pairs.csv", 2, "would overwrite FILE"),
        ("pairs.csv -k 2 -o absent/labels.csv", 2, "folder"),
        ("pairs.csv -k 2 -o labels.xlsx", 2, ".npy"),
        ("pairs.csv -k 2 -o - --json", 2, "standard output"),
        ("pairs.csv -k 2 --init var-prat", 3, "var-part"),
        ("pairs.csv -k 9", 3, "4"),
    ],
)
def test_a_refusal_names_its_cause(service, arguments, code, words):
    outcome = run(service, arguments)
    assert (outcome.exit_code, outcome.stdout) == (code, "")
    assert words in outcome.stderr
    assert Path("pairs.csv").read_text() == PAIRS


def test_a_failed_job_exits_with_1_and_spares_the_old_labels(service):
    np.save("noise.npy", np.random.default_rng(0).random((50_000, 8)))
    Path("labels.csv").write_text("from before")
    options = "-k 200 --init random --repeats 1000 --timeout-seconds 0.05 -o labels.csv"
    outcome = run(service, f"noise.npy {options}")
    assert outcome.exit_code == 1
    assert "timeout" in outcome.stderr
    assert Path("labels.csv").read_text() == "from before"


def test_a_stopped_service_exits_with_5_but_a_job_under_way_is_waited_for(start_service):
    service = start_service(workers=0)
    waiting = start(service, "pairs.csv", "-k", "2")
    try:
        job = queued_job(service)
        polled = "/v1/jobs/{job_id}"
        wait_until(lambda: any(event["route"] == polled for event in service.events("request")))
        service.stop()
        outcome = run(service, "pairs.csv -k 2")
        assert outcome.exit_code == 5
        assert f"No answer from {service.url}" in outcome.stderr

        service.start().client.post(f"{job}/cancel")
        assert waiting.wait(timeout=60) == 6
    finally:
        waiting.kill()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="There is no /dev/full.")
def test_a_full_disk_exits_with_7_and_names_the_job(service):
    outcome = run(service, "pairs.csv -k 2 -o /dev/full")
    assert outcome.exit_code == 7
    assert service.job(re.search("job ([0-9a-f]+)", outcome.stderr)[1])["status"] == "succeeded"


def test_a_missing_key_exits_with_4_and_a_busy_service_with_5(idle):
    assert run(idle, "pairs.csv -k 2").exit_code == 4
    assert run(idle, "pairs.csv -k 2 --api-key wrong").exit_code == 4
    accepted = run(idle, "pairs.csv -k 2 --no-wait", KMEANSD_API_KEY=SECRET)
    busy = run(idle, "pairs.csv -k 2 --no-wait", KMEANSD_API_KEY=SECRET)
    assert idle.client.delete(f"/v1/jobs/{accepted.stdout.strip()}").status_code == 204
    assert busy.exit_code == 5
    assert "Try again in" in busy.stderr


def test_a_terminal_shows_progress_and_ctrl_c_cancels_the_job(idle):
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    shown = bytearray()

    def shows(text):
        with suppress(BlockingIOError):
            shown.extend(os.read(screen, 1 << 16))
        return text in shown

    process = start(idle, "pairs.csv", "-k", "2", stderr=terminal)
    try:
        wait_until(lambda: shows(b"Queued"))
        job = queued_job(idle)
        process.send_signal(signal.SIGINT)
        wait_until(lambda: shows(b"is canceled"))
        assert process.wait(timeout=60) == 130
    finally:
        process.kill()
        os.close(terminal)
        os.close(screen)
    assert idle.client.get(job).json()["status"] == "canceled"


@pytest.mark.parametrize("target", ["-", "/dev/stdout"])
def test_labels_are_escaped_for_a_terminal_and_only_then(service, target):
    name = "é\x1b[2J\x9b\u202e\x07"
    rows = [{"name": name, "x": 0}, {"name": "b", "x": 2}]
    Path("odd.json").write_text(json.dumps(rows))
    arguments = "odd.json", "-k", "1", "--id-column", "name", "-o", target
    piped = start(service, *arguments, stdout=subprocess.PIPE).communicate(timeout=60)[0]
    assert f"\n{name},0,1.0\n".encode() in piped
    screen, terminal = pty.openpty()
    with os.fdopen(screen, "rb", buffering=0) as shown, os.fdopen(terminal, "wb") as stdout:
        assert start(service, *arguments, stdout=stdout).wait(60) == 0
        lines = shown.read(1 << 16).decode().splitlines()
    assert lines[:2] == ["id,cluster,distance", r"é\x1b[2J\x9b\u202e\x07,0,1.0"]


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("locked", "is a directory"),
        ("locked/old", "can be written"),
        ("link", "can be written"),
        ("dangling", "can be written"),
        ("pairs.csv/new", "folder that exists"),
        ("x" * 300, "too long"),
    ],
)
def test_a_target_that_cannot_be_saved_is_refused_before_the_job(monkeypatch, target, words):
    Path("locked").mkdir()
    Path("locked/old").touch()
    Path("link").symlink_to("locked/old")
    Path("dangling").symlink_to("absent/new")
    # Root may write anywhere, whatever a folder's mode.
    monkeypatch.setattr(os, "access", lambda path, _: Path(path).resolve().name != "locked")
    with pytest.raises(UsageError, match=words):
        check_target("--output", Path(target), ["csv"], Path("pairs.csv"))
    for fine in ("new", "-", os.devnull):
        check_target("--output", Path(fine), ["csv"], Path("pairs.csv"))
