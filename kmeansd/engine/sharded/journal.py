"""What a job writes down as it goes, so that another process can go on from there."""

from collections.abc import Callable
from typing import Any, TypeVar

Record = TypeVar("Record", bound=tuple)


class Journal:
    """A store of a job's records by name. A record is a named tuple of arrays and JSON values.

    This base class forgets them. A worker's subclass stores them.
    """

    def write(self, name: str, record: Any) -> None:
        pass

    def read(self, name: str, kind: type[Record]) -> Record | None:
        """Returns the record last written under this name, or None."""
        return None

    def once(self, name: str, kind: type[Record], compute: Callable[[], Record]) -> Record:
        """Returns the record of this name, computing and writing it if there is none yet."""
        if (record := self.read(name, kind)) is None:
            self.write(name, record := compute())
        return record
