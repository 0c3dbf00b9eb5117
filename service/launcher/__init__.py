"""Starts the processes of the service, and keeps them running."""

import os
import sys
from pathlib import Path

from kmeansd.runtime.settings import Settings


class LaunchError(Exception):
    """The service cannot start, for a reason that the operator can put right."""


def module_command(module: str, *arguments: str) -> list[str]:
    """Returns the command line that runs a module with this Python interpreter."""
    # With -P, a `service` or `workers` in the current folder is not taken for ours.
    return [sys.executable, "-P", "-m", module, *arguments]


def environment(settings: Settings) -> dict[str, str]:
    """Returns a child process's environment: this one's, with a folder for Numba if needed."""
    variables = dict(os.environ)
    # Numba caches beside the package or in the home folder, and fails if it can write to neither.
    usual_folders = (Path(__file__).parent, os.path.expanduser("~"))  # noqa: PTH111 (never raises)
    if not any(os.access(folder, os.W_OK) for folder in usual_folders):
        variables.setdefault("NUMBA_CACHE_DIR", str(settings.data_dir.resolve() / "numba"))
    return variables
