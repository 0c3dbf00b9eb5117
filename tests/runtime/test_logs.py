import json
import logging
import subprocess
import sys

from kmeansd.runtime.logs import JsonFormatter, TextFormatter, log_context


def record(message, **extra):
    return logging.makeLogRecord({"msg": message, "levelname": "INFO", **extra})


def test_a_json_line_carries_its_own_fields_and_those_of_its_context():
    with log_context(request_id="r1"), log_context(job_id="j1"):
        inside = json.loads(JsonFormatter().format(record("done", seconds=1.5)))
    outside = json.loads(JsonFormatter().format(record("idle")))
    expected = {"message": "done", "request_id": "r1", "job_id": "j1", "seconds": 1.5}
    assert expected.items() <= inside.items()
    assert "job_id" not in outside


def test_a_callers_text_cannot_start_a_line_of_its_own():
    for formatter in (JsonFormatter(), TextFormatter()):
        assert formatter.format(record("a\nb", path="/x\n\x1b[2J")).isprintable()


def test_a_thread_that_dies_leaves_a_line():
    program = (
        "import threading; from kmeansd.runtime import logs, settings;"
        "logs.configure_logging(settings.Settings());"
        "threading.Thread(target=lambda: 1 / 0, name='chore').start()"
    )
    line = json.loads(subprocess.run([sys.executable, "-c", program], capture_output=True).stderr)
    assert (line["level"], line["thread_name"]) == ("error", "chore")
    assert "ZeroDivisionError" in line["exception"]
