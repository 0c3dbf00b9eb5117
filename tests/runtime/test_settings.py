import base64
from pathlib import Path

import pytest

from kmeansd.base.errors import SettingsError
from kmeansd.runtime.locations import embedded_socket
from kmeansd.runtime.settings import Settings, misspelt_variables, settings_table
from tests.harness import RedisServer


def read(**variables):
    return Settings.from_env({f"KMEANSD_{name}": text for name, text in variables.items()})


def test_variables_are_parsed_and_an_empty_one_is_unset():
    settings = read(
        PORT=" 9000 ",
        MAX_BODY_BYTES="1.5 MiB",
        MAX_STORED_BYTES="2GB",
        ALLOW_UNAUTHENTICATED="Yes",
        API_KEYS="ann:old, ann:n:ew,bob:x",
        WEBHOOK_RETRY_SECONDS="0.5,2",
        REDIS_URL="",
    )
    assert settings == Settings(
        port=9000,
        max_body_bytes=1_572_864,
        max_stored_bytes=2_000_000_000,
        allow_unauthenticated=True,
        api_keys=(("ann", "old"), ("ann", "n:ew"), ("bob", "x")),
        webhook_retry_seconds=(0.5, 2),
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("PORT", "70000"),
        ("WORKERS", "-1"),
        ("MAX_K", "2.5"),
        ("MAX_WAIT_SECONDS", "nan"),
        ("LEASE_SECONDS", "0"),
        ("MAX_BODY_BYTES", "3 furlongs"),
        ("LOG_FORMAT", "xml"),
        ("ALLOW_UNAUTHENTICATED", "maybe"),
        ("BLOB_URL", "file://relative"),
        ("API_KEYS", ","),
        ("WEBHOOK_HOSTS", "https://example.com/"),
    ],
)
def test_a_bad_value_names_its_variable(name, text):
    with pytest.raises(SettingsError, match=f"^KMEANSD_{name} must be"):
        read(**{name: text})


@pytest.mark.parametrize(
    "variables",
    [
        {"API_KEYS": "hunter2"},
        {"API_KEYS": "ann:hunter2,bob:hunter2"},
        {"REDIS_URL": "http://:hunter2@host"},
        {"WEBHOOK_SECRETS": "whsec_hunter2"},
    ],
)
def test_an_error_never_repeats_a_secret(variables):
    with pytest.raises(SettingsError) as raised:
        read(**variables)
    assert "hunter2" not in str(raised.value)


def test_secrets_stay_out_of_the_repr():
    assert "hunter2" not in repr(read(API_KEYS="ann:hunter2", REDIS_URL="redis://:hunter2@host"))


def test_webhooks_need_a_secret():
    with pytest.raises(SettingsError, match="KMEANSD_WEBHOOK_SECRETS"):
        read(WEBHOOK_HOSTS="example.com")
    secret = "whsec_" + base64.b64encode(bytes(32)).decode()
    assert read(WEBHOOK_HOSTS="example.com", WEBHOOK_SECRETS=secret).webhook_secrets == (bytes(32),)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "localhost.example.com"])
def test_listening_beyond_loopback_needs_keys_or_an_opt_out(host):
    with pytest.raises(SettingsError, match="loopback only"):
        read(HOST=host).check_exposure()
    read(HOST=host, API_KEYS="ann:secret").check_exposure()
    read(HOST=host, ALLOW_UNAUTHENTICATED="true").check_exposure()
    for loopback in ("127.0.0.2", "::1", "localhost"):
        read(HOST=loopback).check_exposure()


def test_a_file_adds_keys_and_may_be_neither_missing_nor_empty(tmp_path):
    settings = read(API_KEYS="ann:a", API_KEYS_FILE=str(tmp_path / "keys"))
    with pytest.raises(SettingsError, match="cannot be read"):
        settings.all_api_keys()
    (tmp_path / "keys").write_text("# nobody\n")
    with pytest.raises(SettingsError, match="at least one key"):
        settings.all_api_keys()
    (tmp_path / "keys").write_text("# billing\nbob:b\r\n\ncy:c\n")
    assert settings.all_api_keys() == (("ann", "a"), ("bob", "b"), ("cy", "c"))


def test_a_misspelt_variable_is_noticed():
    variables = {"KMEANSD_WORKER": "2", "KMEANSD_URL": "x", "KMEANSD_PORT": "1"}
    assert misspelt_variables(variables) == {"KMEANSD_WORKER": "KMEANSD_WORKERS"}


@pytest.mark.parametrize("name", ["a b?#%41", "long" * 40])
def test_the_embedded_socket_works_in_any_folder(tmp_path, name):
    with RedisServer(tmp_path / name) as server:
        assert server.client.ping()
    assert embedded_socket(tmp_path / name) != embedded_socket(tmp_path / f"{name}2")


def test_the_docs_list_every_setting():
    assert settings_table() in (Path(__file__).parents[2] / "docs" / "settings.md").read_text()


def test_what_kubernetes_sets_for_services_named_like_ours_is_no_setting():
    links = {}
    for service in ("KMEANSD", "KMEANSD_API", "KMEANSD_REDIS", "KMEANSD_WORKERS"):
        links |= {
            f"{service}_PORT": "tcp://10.0.0.11:80",
            f"{service}_PORT_80_TCP": "tcp://10.0.0.11:80",
            f"{service}_PORT_80_TCP_PORT": "80",
            f"{service}_SERVICE_HOST": "10.0.0.11",
            f"{service}_SERVICE_PORT": "80",
        }
    assert Settings.from_env(links) == Settings()
    assert misspelt_variables(links) == {}
