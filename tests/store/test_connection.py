"""What a Redis URL may say, and what is said when it leads nowhere."""

import os
import shutil

import pytest

from kmeansd.base.errors import SettingsError
from kmeansd.runtime.redis_url import parse_redis_url
from kmeansd.runtime.settings import Settings
from kmeansd.store import Store, Unavailable
from tests.harness import RedisServer, free_port
from tests.redis_servers import tls_redis
from tests.store.support import LARGE, claim_part, queue_job, succeed


def open_store(url):
    return Store(Settings.from_env({"KMEANSD_REDIS_URL": url}))


def refusal(url):
    with pytest.raises(Unavailable) as raised:
        open_store(url).monitor.ping()
    assert "127.0.0.1" not in raised.value.detail
    return raised.value.detail


@pytest.mark.parametrize(
    "query", ["decode_responses=True", "protocol=3&legacy_responses=false", "ssl=false&db=0"]
)
def test_options_meant_for_other_programs_do_no_harm(redis_url, query):
    store = open_store(f"{redis_url}?{query}")
    job = queue_job(store, LARGE)
    assert succeed(store, claim_part(store))
    assert store.jobs.get("ann", job.id).status == "succeeded"


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("://:hunter2@host?timeout=3", "remove `timeout`"),
        ("://host?pasword=hunter2", "remove `pasword`"),
        ("://host?retry=3", "remove `retry`"),
        ("://host?db=hunter2", "valid `db`"),
        ("://host?ssl_cert_reqs=none", "a rediss:// URL"),
        ("s://host?ssl_cert_reqs=hunter2", "remove `ssl_cert_reqs`"),
        ("://:hunter2/@host", "like redis://"),
        ("+sentinel://:hunter2@host:26379", "like redis://"),
        ("+sentinel://host,/main", "like redis://"),
    ],
)
def test_a_bad_url_stops_the_start_and_keeps_its_secrets(rest, words):
    with pytest.raises(SettingsError, match=f"^KMEANSD_REDIS_URL must be .*{words}") as raised:
        open_store(f"redis{rest}")
    assert "hunter2" not in str(raised.value)


def test_a_sentinel_url_keeps_the_two_sets_of_credentials_apart():
    url = "redis+sentinel://ann:p%40ss@one,[::1]:5000/main/2?sentinel_password=other"
    options, sentinels = parse_redis_url(url)
    assert options == {"username": "ann", "password": "p@ss", "db": 2}
    credentials = {"username": None, "password": "other"}
    assert sentinels == ([("one", 26379), ("::1", 5000)], "main", credentials)


def test_a_failure_to_connect_keeps_its_reason(redis_url):
    assert "the connection is refused" in refusal(f"redis://127.0.0.1:{free_port()}")
    assert "credentials" in refusal(f"{redis_url}?username=ann&password=wrong")
    assert "A Sentinel does not" in refusal(f"redis+sentinel://127.0.0.1:{free_port()}/main")


@pytest.mark.skipif(
    not (shutil.which("redis-server") or os.environ.get("CI")), reason="needs redis-server, for TLS"
)
def test_tls_works_and_its_failures_name_the_way_out(tmp_path):
    with tls_redis(tmp_path) as server:
        assert "not trusted: self-signed certificate" in refusal(f"rediss://{server.address}")
        assert "use rediss://" in refusal(f"redis://{server.address}")
        for start in (f"rediss://{server.address}?", f"redis://{server.address}?ssl=true&"):
            assert queue_job(open_store(f"{start}ssl_ca_certs={server.certificate}")).id


def test_risks_are_named_where_config_is_hidden(tmp_path, redis_server):
    managed = RedisServer(tmp_path, redis_server.command[0])
    managed.command += ["--appendonly", "no", "--maxmemory-policy", "allkeys-lru"]
    managed.command += ["--rename-command", "CONFIG", ""]
    with managed:
        assert open_store(managed.url).monitor.durability_risks() == [
            "appendonly is no, not yes",
            "appendfsync cannot be read: check that it is always",
            "maxmemory-policy is allkeys-lru, not noeviction",
        ]


def test_the_embedded_redis_has_no_replicas_to_wait_for():
    with pytest.raises(SettingsError, match="needs KMEANSD_REDIS_URL"):
        Settings(redis_min_replicas=1)
