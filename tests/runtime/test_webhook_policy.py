"""The allow-list. Nothing here opens a connection."""

import pytest

from kmeansd.base.errors import Invalid
from kmeansd.runtime.settings import Settings
from kmeansd.runtime.webhook_policy import check_callback_url

SETTINGS = Settings(
    webhook_hosts=("hooks.example", "app.example:8443", "*.team.example", "[::1]"),
    webhook_secrets=(bytes(32),),
)


@pytest.mark.parametrize(
    ("url", "problem"),
    [
        ("https://HOOKS.example/path?token=1", None),
        ("http://hooks.example:9000", None),
        ("https://app.example:8443/", None),
        ("https://a.b.team.example/", None),
        ("http://[::1]:5000/", None),
        ("https://app.example/", "app.example:443"),
        ("https://hooks.example.other.example/", "not in"),
        ("https://otherteam.example/", "not in"),
        ("https://other.example/#hooks.example", "not in"),
        ("https://hooks.example@other.example/", "user name"),
        ("https://other.example\\.team.example/", "http or https"),
        ("ftp://hooks.example/", "http or https"),
        ("https://hooks.example:99999/", "http or https"),
        ("https://hooks.example/\r\nx: y", "http or https"),
        ("https://hooks.example/" + "x" * 2000, "at most 2000"),
        ("https://hooks.example/\ud800", "http or https"),
        ("", "http or https"),
    ],
    ids=lambda value: ascii(value)[:50],
)
def test_only_listed_hosts_are_allowed(url, problem):
    if problem is None:
        assert check_callback_url(url, SETTINGS) is None
    else:
        with pytest.raises(Invalid, match=problem):
            check_callback_url(url, SETTINGS)


def test_webhooks_are_off_by_default():
    with pytest.raises(Invalid, match="KMEANSD_WEBHOOK_HOSTS"):
        check_callback_url("https://hooks.example/", Settings())
