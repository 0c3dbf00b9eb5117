"""The options of an export, besides its format."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExportOptions:
    """Each of these is a parameter of the export routes, and a keyword of `Fit.export`."""
