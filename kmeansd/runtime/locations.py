"""Works out from the settings where Redis and the blobs are, in the same way in every process."""

import hashlib
import os
from pathlib import Path
from urllib.parse import quote

from kmeansd.base.errors import SettingsError
from kmeansd.runtime.settings import Settings

# A Unix socket's path (sun_path) has room for 104 bytes on macOS and 108 on Linux.
LONGEST_SOCKET_PATH = 100


def embedded_socket(data_dir: Path) -> Path:
    """Returns the path of the embedded Redis's Unix socket.

    It is in the data folder unless that path is too long for a socket, and then in a private folder
    under /tmp. Raises SettingsError if that folder is not private to this user.
    """
    inside = data_dir.resolve() / "redis.sock"
    if len(os.fsencode(inside)) <= LONGEST_SOCKET_PATH:
        return inside
    # $TMPDIR will not do: it may be too long as well, and may differ between the processes that
    # share the socket.
    folder = Path(f"/tmp/kmeansd-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise SettingsError(
            f"The data folder's path is too long for a socket, and {folder} is not private to "
            "this user. Choose a shorter KMEANSD_DATA_DIR."
        )
    return folder / f"{hashlib.sha256(os.fsencode(inside)).hexdigest()[:24]}.sock"


def redis_url(settings: Settings) -> str:
    """Returns the configured URL of Redis, or else that of the embedded one."""
    return settings.redis_url or f"unix://{quote(str(embedded_socket(settings.data_dir)))}"


def blob_url(settings: Settings) -> str | None:
    """Returns the URL of the blob store, or None if this process's settings imply none.

    With the embedded Redis it defaults to a folder in the data folder. With any other Redis there
    is no default.
    """
    if settings.blob_url is None and settings.redis_url is None:
        return (settings.data_dir.resolve() / "blobs").as_uri()
    return settings.blob_url
