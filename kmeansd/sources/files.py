"""A source's files, on a disk or in a bucket, pinned to the versions that were first seen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from kmeansd.base.errors import InputError, Invalid, SettingsError, renumbered, row_at_fault
from kmeansd.sources.errors import SourceChanged, SourceUnavailable
from kmeansd.sources.folder import Folder
from kmeansd.sources.guard import Location
from kmeansd.sources.patterns import split_at_wildcard

if TYPE_CHECKING:
    from kmeansd.sources.bucket import Bucket

MOST_FILES = 100_000


class File(NamedTuple):
    """One version of one of a source's files. `name` is its path below the URL `root`."""

    root: str
    name: str
    size: int
    version: str

    @property
    def url(self) -> str:
        return f"{self.root.removesuffix('/')}/{self.name}".removesuffix("/")

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Opens the file for reading. Raises SourceChanged if it has been changed or removed."""
        try:
            with _reaching(self.url), _storage(self.root).open(self.name, self.version) as file:
                yield file
        except FileNotFoundError:
            raise SourceChanged(
                f"{self.url} was changed or removed after the job was accepted. Submit the job "
                "again once the files are at rest.",
                "/source",
            ) from None

    def check_unchanged(self) -> None:
        with self.open():
            pass

    def at_fault(self, error: InputError, rows_before: Callable[[], int] = int) -> InputError:
        """Returns the error with this file's URL in front of its message.

        If the message names a row, `rows_before()` is added to the row number, so that it counts
        from the start of the file and not of a piece. The default, `int`, returns 0.
        """
        if error.detail.startswith(self.url):
            return error
        detail = error.detail
        if row_at_fault(detail) is not None:
            detail = renumbered(detail, rows_before())
        on_data = error.pointer is None or error.pointer.startswith("/data")
        return type(error)(f"{self.url}: {detail}", "/source" if on_data else error.pointer)

    @contextmanager
    def naming_faults(self, rows_before: Callable[[], int] = int) -> Iterator[None]:
        """Passes any InputError from the `with` block through `at_fault`, so it names this file."""
        try:
            yield
        except InputError as error:
            raise self.at_fault(error, rows_before) from None


def find_files(location: Location) -> list[File]:
    """Returns the files that the location matches, sorted by name.

    Empty files are left out, since they are markers and not data. Raises Invalid if there are no
    files or too many, and LinkFound on meeting a symbolic link.
    """
    plain, glob = split_at_wildcard(location.pattern)
    with _reaching("The source"):
        found = _storage(location.root).find(location.literal + plain, glob)
        entries = list(islice((entry for entry in found if entry[1]), MOST_FILES + 1))
    if not entries:
        raise Invalid(
            "`source` matches no file that holds anything. In a folder, names that begin with "
            "`.` or `_` are passed over.",
            "/source",
        )
    if len(entries) > MOST_FILES:
        raise Invalid(f"`source` matches over {MOST_FILES:,} files. Merge them.", "/source")
    return [File(location.root, *entry) for entry in sorted(entries)]


@lru_cache(64)
def _storage(root: str) -> "Folder | Bucket":
    """Returns the folder or the bucket at the URL `root`."""
    if root.startswith("file:"):
        return Folder(root)
    from kmeansd.sources.bucket import Bucket

    return Bucket(root)


@contextmanager
def _reaching(subject: str) -> Iterator[None]:
    """Turns a failure to read from storage into an error for the caller that names `subject`.

    FileNotFoundError passes through unchanged.
    """
    try:
        yield
    except FileNotFoundError:
        raise
    except PermissionError:
        raise Invalid(f"{subject} is not readable by the service's user.", "/source") from None
    except UnicodeEncodeError:
        raise Invalid(f"{subject} has a name that is not UTF-8. Rename it.", "/source") from None
    except (OSError, SettingsError) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise SourceUnavailable(f"{subject} cannot be read: {reason}.", "/source") from None
