"""The folder where large request bodies are spooled and unpacked."""

import errno
import logging
import os
import tempfile
from pathlib import Path

from kmeansd.store import Unavailable

logger = logging.getLogger(__name__)


def scratch_folder() -> Path:
    """Returns the folder, and makes it again if a cleaner of old temporary files has removed it.

    Raises Unavailable if it cannot be made, or belongs to another user than this one or root.
    """
    folder = Path(tempfile.gettempdir())
    try:
        # The launcher makes both of these.
        for level in (folder.parent, folder):
            level.mkdir(mode=0o700, exist_ok=True)
            if level.lstat().st_uid not in (os.getuid(), 0):
                raise PermissionError(errno.EPERM, "It belongs to another user", str(level))
    except OSError as error:
        logger.error("the scratch folder cannot be used", extra={"reason": str(error)})
        raise Unavailable(
            f"The folder for uploads, in TMPDIR, cannot be used: {error.strerror}."
        ) from error
    return folder
