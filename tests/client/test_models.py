"""Named models, through the client and the commands that are built on it."""

import json
import pickle
import shlex

import pytest
from click.testing import CliRunner

import kmeansd
from kmeansd_client import Refused
from service.cli import main
from tests.service.support import CSV, LABELS, ROWS


def test_a_model_follows_its_current_version_and_a_version_does_not(client, tmp_path):
    first = client.fit(ROWS, k=2, model="client.a")
    assert first.model == "client.a@1"
    model = client.model("client.a")
    second = client.save_model("client.a", client.fit(ROWS, k=1))
    assert model.predict(ROWS) == second.predict(ROWS) == [0] * 6
    model.promote(1)
    model.name_clusters({1: "Far"})
    assert (model.current, model.cluster_names) == (1, {"1": "Far"})
    assert (model.predict(ROWS), second.predict(ROWS)) == (LABELS, [0] * 6)
    answer = model.predictions(ROWS[3:4], details=True)
    assert (answer.model, answer.details["name"]) == ("client.a@1", ["Far"])

    exported = model.export(tmp_path / "model.json")
    assert kmeansd.load(tmp_path / "model.json").predict(ROWS).tolist() == LABELS
    copy = client.import_model("client.b", tmp_path / "model.json", promote=False)
    assert (copy.current, copy.export()) == (None, exported)
    assert first.export(format="sql") == model.export(format="sql")
    assert pickle.loads(pickle.dumps(model)) == model

    second.delete()
    assert [each["version"] for each in client.model("client.a").versions] == [1]
    model.delete()
    assert {each.name for each in client.models()} & {"client.a", "client.b"} == {"client.b"}
    for name in ("client.a", "..", ""):
        with pytest.raises(Refused, match="no model"):
            client.model(name)


@pytest.fixture
def run(service):
    def run(line, code=0, stdin=None):
        ran = CliRunner().invoke(main, shlex.split(line), stdin, {"KMEANSD_URL": service.url})
        assert ran.exit_code == code, ran.output
        return ran

    return run


def test_a_version_that_cannot_be_read_can_be_rolled_back_and_deleted(service, client, run):
    for _ in range(2):
        client.fit(ROWS, k=2, model="cli.newer")
    version_id = service.redis.hget("kmeansd:model:cli.newer:", "version:2").decode()
    service.redis.hset(f"kmeansd:version:{version_id}", "format", 99)
    assert "format 99" in service.client.get("/v1/models/cli.newer").json()["detail"]
    assert "cli.newer" in run("models list").stdout
    assert "cli.newer@1 is the current" in run("models promote cli.newer 1").stdout
    assert client.model("cli.newer").predict(ROWS) == LABELS
    run("models delete cli.newer@2")
    assert [each["version"] for each in client.model("cli.newer").versions] == [1]


def test_the_commands(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rows.csv").write_bytes(CSV)
    assert "cli@1" in run("submit rows.csv -k 2 --model cli").stdout
    assert "Lo\\x1byal" in run("models name cli 0=Lo\x1byal").stdout
    run("models export cli model.json")
    assert run("models import cli model.json --no-promote").stdout == "cli@2\n"
    assert json.loads(run("predict cli rows.csv --json").stdout)["model"] == "cli@1"
    run("models promote cli 2")
    assert json.loads(run("models show cli --json").stdout)["current"] == 2
    assert ["cli", "2", "2"] in [each.split()[:3] for each in run("models list").stdout.split("\n")]

    ran = run("predict cli -", stdin="x,y\n9,9\n1,\n")
    assert [line.split(",")[1] for line in ran.stdout.split()] == ["cluster", "1", ""]
    assert "rows_dropped" in ran.stderr
    run("predict cli@1 rows.csv --details -o labels.csv")
    assert "second_distance" in (tmp_path / "labels.csv").read_text()
    assert "shops" in run("models export cli --format sql --table shops").stdout

    run("predict cli rows.csv -o rows.csv", 2)
    run("models promote cli", 2)
    assert "current" in run("models delete cli@2", 3).stderr
    run("models delete cli")
    assert "no model named cli" in run("predict cli rows.csv", 3).stderr
