"""Draws a `Fit`'s plots, which are the same as those that the service draws for a job."""

import os
from pathlib import Path
from typing import Any

from kmeansd import plots
from kmeansd.engine.job.fields import read_value
from kmeansd.options.kinds import Choice
from kmeansd.pipeline.finished import Finished


class Picture(bytes):
    """The bytes of an image file. A notebook shows them as the image."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, bytes | str]:
        is_svg = self.startswith(b"<")
        return {"image/svg+xml": self.decode()} if is_svg else {"image/png": bytes(self)}

    def __repr__(self) -> str:
        return f"<a picture of {len(self):,} bytes>"


def plot(
    finished: Finished,
    target: str | os.PathLike[str] | None,
    kind: str,
    image_format: str | None,
    size: str,
) -> Picture:
    """Checks the arguments of `Fit.plot`, draws the picture, and writes it to any `target`."""
    if image_format is None:
        image_format = "svg" if target is None else Path(target).suffix.lower().removeprefix(".")
    image_format = read_value("format", Choice(*plots.MEDIA_TYPES), image_format)
    compact = read_value("size", Choice("regular", "compact"), size) == "compact"
    image = plots.plot(
        finished, read_value("kind", Choice(*plots.KINDS), kind), image_format, compact
    )
    if target is not None:
        Path(target).write_bytes(image)
    return Picture(image)
