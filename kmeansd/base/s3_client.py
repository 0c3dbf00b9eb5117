"""Makes obstore's client for a bucket, after checking the AWS_* variables that configure it."""

import os
import re
from collections.abc import Mapping
from datetime import timedelta

from obstore.exceptions import BaseError
from obstore.store import S3Store

from kmeansd.base.errors import SettingsError, panics_as_errors

# The first of these that is set is the one that obstore takes.
ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
SINGLE_WORDS = (
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "AWS_REGION",
    "AWS_DEFAULT_REGION",
)


def s3_client(url: str) -> S3Store:
    """Returns a client for the bucket at `url`, without sending anything yet. Raises SettingsError
    if the URL or a variable is faulty.
    """
    check_variables(os.environ)
    try:
        with panics_as_errors():
            return S3Store.from_url(
                url,
                # Not every vendor has the bulk call, which obstore would use even for one object.
                disable_bulk_delete=True,
                # The default keeps trying for three minutes, far longer than a caller waits.
                retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=20)},
            )
    except (BaseError, ValueError) as error:
        raise SettingsError(f"{url} cannot be opened: {reason_of(error)}.") from error


def check_variables(environ: Mapping[str, str]) -> None:
    """Raises SettingsError for a line break in a key or a region, or for an unusable endpoint.

    obstore finds these mistakes only at a request, and then panics or names no variable.
    """
    for name in SINGLE_WORDS:
        if not environ.get(name, "").isprintable():
            raise SettingsError(f"{name} must hold no line break. Look for one at its end.")
    if name := next((name for name in ENDPOINTS if name in environ), ""):
        endpoint = environ[name].lower()
        if not re.fullmatch(r"https?://[!-~]+", endpoint):
            raise SettingsError(f"{name} must be like https://host:9000, with no space or newline.")
        allowed = environ.get("AWS_ALLOW_HTTP", "").lower() in ("true", "yes", "y", "on", "1")
        if endpoint.startswith("http:") and not allowed:
            raise SettingsError(f"{name} has no TLS. Use https://, or set AWS_ALLOW_HTTP=true.")


def reason_of(error: Exception) -> str:
    """Returns the first line of an obstore error, with the cause of a failed connection added.

    obstore follows its message with a long dump, and only that says why a connection failed.
    """
    message, _, dump = str(error).partition("\n")
    cause = re.search(r'InvalidCertificate\(\s*(\w+)|message: "(.+)"', dump)
    return f"{message} ({cause[1] or cause[2]})" if cause else message
