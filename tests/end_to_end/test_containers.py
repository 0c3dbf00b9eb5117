"""No container is started: the files are linted, and their commands are run on this machine."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from kmeansd.base.errors import SettingsError
from kmeansd.runtime.settings import Settings, describe_settings
from service.launcher.embedded_redis import bundled_server
from tests.dask_cluster import NO_PROFILING
from tests.end_to_end.installs import (
    ROOT,
    Environment,
    check_the_main_job,
    copy_from_project,
    run,
    wait_for_workers,
)
from tests.harness import free_port

TOOLS = Path(sys.executable).parent
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
BUILD_STAGE, IMAGE = re.split(
    r"^FROM .*", (ROOT / "Dockerfile").read_text().replace("\\\n", " "), flags=re.MULTILINE
)[1:]


def instructions(stage, name):
    return re.findall(rf"^{name} +(.*)", stage, flags=re.MULTILINE)


def image_variables():
    words = [word for line in instructions(IMAGE, "ENV") for word in shlex.split(line)]
    return dict(word.split("=", 1) for word in words)


def with_defaults(text):
    return re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)


def container_variables(service):
    own = SERVICES[service]["environment"]
    return image_variables() | {name: with_defaults(value) for name, value in own.items()}


def copied_files():
    """(source, target) of all that the build takes from the project."""
    lines = [line.split() for line in instructions(BUILD_STAGE, "COPY")]
    return [
        (source, f"{target}{source}" if target.endswith("/") else target)
        for *sources, target in lines
        for source in sources
    ]


def test_hadolint_accepts_the_dockerfile():
    assert run(TOOLS / "hadolint", ROOT / "Dockerfile") == ""


def test_the_compose_file_fits_its_schema():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    assert "ok" in run(TOOLS / "check-jsonschema", *schema, ROOT / "docker-compose.yml")


def test_the_build_context_is_exactly_what_is_copied():
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in rules
    assert {rule[1:] for rule in rules if rule.startswith("!")} == dict(copied_files()).keys()


def test_the_image_is_not_root_and_owns_all_that_it_writes_to():
    user = instructions(IMAGE, "USER")[-1].partition(":")[0]
    assert int(user) != 0
    owned = re.search(rf"install --directory --owner {user} --group \d+ (.*)", IMAGE)[1].split()
    written = [image_variables()[name] for name in ("NUMBA_CACHE_DIR", "KMEANSD_DATA_DIR")]
    volumes = [volume for volume in SERVICES["worker"]["volumes"] if not volume.endswith(":ro")]
    written += [volume.partition(":")[2] for volume in volumes]
    for path in written:
        assert any(Path(path).is_relative_to(folder) for folder in owned), path


def test_only_the_api_is_published_and_only_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert with_defaults(json.dumps(published)) == '{"api": ["127.0.0.1:8000:8000"]}'
    assert "container_name" not in SERVICES["worker"]  # It would rule out --scale.


def test_without_keys_the_image_refuses_to_start_and_compose_opts_out():
    with pytest.raises(SettingsError, match="KMEANSD_API_KEYS"):
        Settings.from_env(image_variables()).check_exposure()
    Settings.from_env(container_variables("api")).check_exposure()


@pytest.mark.parametrize("service", ["api", "worker"])
def test_every_variable_is_a_setting(service):
    ours = {name for name in container_variables(service) if name.startswith("KMEANSD_")}
    assert ours <= {name for name, _, _ in describe_settings()}


@pytest.mark.parametrize("service", ["dask-scheduler", "dask-worker"])
def test_the_dask_profiles_commands_parse_and_see_the_workers_files(service):
    from distributed.cli import dask_scheduler, dask_worker

    name, *arguments = SERVICES[service]["command"]
    command = {"scheduler": dask_scheduler.main, "worker": dask_worker.main}[name]
    assert command.make_context(name, arguments).params["dashboard"] is False
    assert SERVICES[service]["profiles"] == ["dask"]
    assert SERVICES[service]["volumes"] == SERVICES["worker"]["volumes"]
    assert NO_PROFILING.items() <= SERVICES[service]["environment"].items()
    assert "distributed==" in (ROOT / copied_files()[0][0]).read_text()


@pytest.mark.parametrize(
    ("working", "runs"),
    [
        (["docker", "podman", "buildah"], "docker run --rm --interactive --network none"),
        (["podman", "buildah"], "podman run --rm --interactive --network none"),
        (["buildah"], "buildah run"),
        ([], None),
    ],
)
def test_the_image_test_takes_the_first_engine_that_works(tmp_path, working, runs):
    calls = tmp_path / "calls"
    for engine in ("docker", "podman", "buildah"):
        script = f'#!/bin/sh\necho {engine} "$@" >>{calls}\nexit {int(engine not in working)}\n'
        (tmp_path / engine).write_text(script)
        (tmp_path / engine).chmod(0o755)
    variables = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = subprocess.run(ROOT / "tests/image/run", env=variables, capture_output=True, text=True)
    if runs:
        assert done.returncode == 0 and f"\n{runs} " in calls.read_text()
    else:
        assert done.returncode == 1 and "None of docker" in done.stderr


def build_image(folder):
    context = folder / "src"
    context.mkdir()
    for source, target in copied_files():
        copy_from_project(source, context / target)
    (arguments,) = map(shlex.split, re.findall(r"^RUN \S+/pip install (.*)", BUILD_STAGE, re.M))
    environment = Environment(folder / "opt")
    environment.install(*arguments, cwd=context)
    return environment


def test_the_containers_commands_make_a_service_with_two_workers(tmp_path):
    image = build_image(tmp_path)
    api_port, redis_port = free_port(), free_port()

    def variables(service):
        """The container's, with its folders and addresses swapped for this test's."""
        moved = {
            name: value.replace("/var/", f"{tmp_path}/var/").replace(
                "redis:6379", f"127.0.0.1:{redis_port}"
            )
            for name, value in container_variables(service).items()
            if name not in {"PATH", "NUMBA_CACHE_DIR"}  # An empty cache means a long compilation.
        }
        return moved | {"KMEANSD_HOST": "127.0.0.1", "KMEANSD_PORT": str(api_port)}

    def is_healthy():
        check = json.loads(instructions(IMAGE, "HEALTHCHECK")[0].partition("CMD")[2])
        env = image.variables | variables("api")
        return subprocess.run(check, env=env, capture_output=True).returncode == 0

    home = tmp_path / instructions(IMAGE, "WORKDIR")[0].lstrip("/")
    home.mkdir(parents=True)
    entry_point = json.loads(instructions(IMAGE, "ENTRYPOINT")[0])
    server, *durability = SERVICES["redis"]["command"]
    redis = [shutil.which(server) or bundled_server(), *durability, "--bind", "127.0.0.1"]

    with ExitStack() as stack:
        client = stack.enter_context(
            httpx.Client(base_url=f"http://127.0.0.1:{api_port}", timeout=90)
        )
        commands = [([*redis, "--port", str(redis_port)], tmp_path, {"LC_ALL": "C"})]
        for service in ["api", "worker", "worker"]:
            commands.append(
                ([*entry_point, *SERVICES[service]["command"]], home, variables(service))
            )
        processes = [stack.enter_context(image.running(*command)) for command in commands]
        wait_for_workers(client, 2, processes)

        assert is_healthy()
        check_the_main_job(client)
        # Only a matrix too large for its record travels through the shared volume.
        large = {"data": list(range(10_000)), "k": 1}
        job = client.post("/v1/jobs", json=large, headers={"Prefer": "wait=60"}).json()
        assert job["result"]["centers"] == [[4999.5]]
        assert any((home / "blobs").iterdir())
        assert any((tmp_path / "appendonlydir").iterdir())
        assert client.get("/v1/jobs", headers={"Host": "api:8000"}).status_code == 200
        assert client.get("/v1/jobs", headers={"Host": "elsewhere.example"}).status_code == 403
    assert not is_healthy()
