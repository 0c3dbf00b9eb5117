"""Starts the processes of the service, and keeps them running."""

import os
import sys
from pathlib import Path

from kmeansd.runtime.settings import Settings


class LaunchError(Exception):
    """The service cannot start, for a reason that the operator can put right."""


def module_command(module: str, *arguments: str) -> list[str]:
    # With -P, a `service` or `workers` in the current folder is not taken for ours.
    return [sys.executable, "-P", "-m", module, *arguments]


def environment(settings: Settings) -> dict[str, str]:
    variables = dict(os.environ)
    # Numba caches beside the package or in the home folder, and fails if it can write to neither.
    usual_places = (Path(__file__).parent, os.path.expanduser("~"))  # noqa: PTH111 (never raises)
    if not any(os.access(place, os.W_OK) for place in usual_places):
        variables.setdefault("NUMBA_CACHE_DIR", str(settings.data_dir.resolve() / "numba"))
    return variables
