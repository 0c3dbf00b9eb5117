"""Where the settings put Redis and the blobs. Every process works this out in the same way."""

import hashlib
import os
from pathlib import Path
from urllib.parse import quote

from kmeansd.base.errors import SettingsError
from kmeansd.runtime.settings import Settings

# sun_path has 104 bytes on macOS and 108 on Linux.
LONGEST_SOCKET_PATH = 100


def embedded_socket(data_dir: Path) -> Path:
    inside = data_dir.resolve() / "redis.sock"
    if len(os.fsencode(inside)) <= LONGEST_SOCKET_PATH:
        return inside
    # Not $TMPDIR, which may be as long, and may differ between the processes that must meet here.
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
    return settings.redis_url or f"unix://{quote(str(embedded_socket(settings.data_dir)))}"


def blob_url(settings: Settings) -> str | None:
    """None where nothing is configured, and Redis is not the embedded one."""
    if settings.blob_url is None and settings.redis_url is None:
        return (settings.data_dir.resolve() / "blobs").as_uri()
    return settings.blob_url
