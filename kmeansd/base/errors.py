"""The errors that every layer may raise: bad input, a bad setting, or a library's panic."""

import re
from collections.abc import Iterator
from contextlib import contextmanager


class SettingsError(ValueError):
    """A setting that kmeansd cannot run with."""


class InputError(ValueError):
    """A fault in the caller's input. `pointer` is a JSON Pointer to the field or cell at fault."""

    def __init__(self, detail: str, pointer: str | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.pointer = pointer


class Unreadable(InputError):
    """The bytes are damaged, or are not what they claim to be."""


class Unsupported(InputError):
    """The bytes are in a format that kmeansd does not read."""


class TooLarge(InputError):
    """The input is past a size limit."""


class Invalid(InputError):
    """The input was read, but cannot be clustered as asked."""


class NoPacking(Invalid):
    """No assignment of the rows was found that keeps to the limits on loads."""


class NoRows(Invalid):
    """The file has nothing, or only a header."""


class EmbeddingUnavailable(Invalid):
    """A sentence model cannot be had, or is not the one that is needed."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f"The embedding {name!r:.200} cannot be used. {reason}", "/embedding")


def row_at_fault(detail: str) -> int | None:
    """Returns the row number, from 0, of an error text that begins like "Row 12", or else None."""
    row = re.match(r"Row (\d+)", detail)
    return int(row[1]) - 1 if row else None


def renumbered(detail: str, rows_before: int) -> str:
    """Adds `rows_before` to the row number that an error text begins with.

    An error about one part of the rows then counts from the start of all of them.
    """
    return re.sub(r"^Row (\d+)", lambda row: f"Row {int(row[1]) + rows_before}", detail)


class Panic(RuntimeError):
    """A panic in a Rust library, such as obstore or Polars, in a form that `except Exception`
    catches. The libraries' own form is only a BaseException.
    """


@contextmanager
def panics_as_errors() -> Iterator[None]:
    """Raises a Rust library's panic inside the block as a `Panic`."""
    try:
        yield
    except BaseException as error:
        # Each library makes a class of its own by this name.
        if type(error).__name__ == "PanicException":
            raise Panic(str(error)) from error
        raise
