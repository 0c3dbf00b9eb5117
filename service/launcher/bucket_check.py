"""Checks at startup that the blob bucket can be written, read and deleted from.

The check runs in a process of its own, since the S3 client starts threads, which must not be in a
process that goes on to fork.
"""

import logging
import secrets
import subprocess
import sys

from kmeansd.base.errors import Panic, SettingsError, panics_as_errors
from kmeansd.runtime.settings import Settings
from service.launcher import LaunchError, module_command

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS = 15
MISCONFIGURED = 78  # EX_CONFIG


def check_bucket(settings: Settings) -> None:
    """Checks the blob bucket, if there is one. Raises LaunchError for a mistake in its settings.

    An outage is only logged, since it may pass.
    """
    if not (settings.blob_url and settings.blob_url.startswith("s3:")):
        return
    command = module_command(__name__, settings.blob_url)
    try:
        probe = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_SECONDS)
    except subprocess.TimeoutExpired:
        reason = f"It did not answer within {TIMEOUT_SECONDS} s."
    else:
        if probe.returncode == 0:
            return
        reason = (probe.stdout or probe.stderr).strip()
        if probe.returncode == MISCONFIGURED:
            raise LaunchError(f"The blob bucket cannot be used. {reason}")
    logger.warning(
        "the blob bucket failed its check; starting all the same", extra={"reason": reason}
    )


def write_read_and_delete(url: str) -> int:
    """Tries the bucket with a small object, prints what went wrong, and returns the exit status.

    The status is 0 for success, MISCONFIGURED if the service should not start, and otherwise 1.
    """
    from obstore.exceptions import BaseError, PermissionDeniedError, UnauthenticatedError

    from kmeansd.base.s3_client import reason_of, s3_client

    key, usable = f"check-{secrets.token_hex(8)}", False
    try:
        with panics_as_errors():
            bucket = s3_client(url)
            bucket.put(key, b"kmeansd", use_multipart=False)
            bucket.get_range(key, start=0, length=1)
            usable = True
            bucket.delete(key)
        return 0
    except SettingsError as error:
        print(error)
    except Panic as error:
        print(f"An AWS_* variable is malformed: {error}")
    except FileNotFoundError:
        print(f"There is no such bucket as {url}. Make it, or correct KMEANSD_BLOB_URL.")
    except (PermissionDeniedError, UnauthenticatedError) as error:
        print(f"The credentials must allow writing, reading and deleting: {reason_of(error)}")
    except (BaseError, OSError) as error:
        print(reason_of(error))
        return 1
    # Jobs can run on a bucket that only refuses to delete.
    return 1 if usable else MISCONFIGURED


if __name__ == "__main__":
    sys.exit(write_read_and_delete(sys.argv[1]))
