"""Defines what a caller may say about a file, and how large a table the service takes."""

import codecs
from dataclasses import dataclass, replace

from kmeansd.base.errors import Invalid, TooLarge
from kmeansd.options import ReadingOptions

CTRL_A = "\x01"  # what Hive and Athena put between cells
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
DELIMITER_NAMES |= dict.fromkeys(["\\x01", "\\001", "\\u0001"], CTRL_A)
BYTES_PER_CELL = 8
BYTES_PER_SPARSE_CELL = 12
# Python calls these text encodings, but no file is saved in them, and some take quadratic time.
_NOT_FILE_ENCODINGS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}


@dataclass(frozen=True)
class ReadOptions(ReadingOptions):
    """The options as the readers take them. Making one checks them, and puts each into one
    spelling: the delimiter "tab", say, becomes a tab.
    """

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0':
                raise Invalid(
                    "The delimiter must be one punctuation mark, 'tab' or 'space'.", "/delimiter"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.header_rows is not None:
            if self.header not in (None, self.header_rows > 0):
                raise Invalid("header_rows contradicts header. Leave header out.", "/header_rows")
            object.__setattr__(self, "header", self.header_rows > 0)
        if self.empty_values is not None:
            object.__setattr__(self, "empty_values", list(map(str, self.empty_values)))
        if self.decimal not in (None, ".", ","):
            raise Invalid("The decimal mark must be '.' or ','.", "/decimal")
        if self.encoding is not None and not _is_file_encoding(self.encoding):
            raise Invalid(
                f"{self.encoding[:40]!r} is not a known text encoding, such as utf-8 or cp1252.",
                "/encoding",
            )

    def with_defaults(self, defaults: "ReadOptions") -> "ReadOptions":
        """Returns these options, with each one that is None taken from `defaults`."""
        return replace(defaults, **{k: v for k, v in vars(self).items() if v is not None})


def _is_file_encoding(name: str) -> bool:
    """Returns whether Python knows this text encoding, and it is one that files are written in."""
    try:
        "a".encode(name)
        return codecs.lookup(name).name not in _NOT_FILE_ENCODINGS
    except (LookupError, ValueError):
        return False


@dataclass(frozen=True)
class TableLimits:
    """The largest table that may be read. Each check raises TooLarge.

    `max_bytes` bounds a request's body, and also what a compressed or sparse one expands to.
    """

    max_bytes: int = 2**31
    max_rows: int = 50_000_000
    max_columns: int = 10_000
    max_sparse_columns: int = 2_000_000

    def check_shape(self, rows: int, columns: int) -> None:
        if columns > self.max_columns:
            raise TooLarge(f"The table has more than the limit of {self.max_columns:,} columns.")
        if rows > self.max_rows:
            raise TooLarge(f"The table has more than the limit of {self.max_rows:,} rows.")

    def check_sparse(self, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
        """Checks the size of sparse rows. `cells` counts the stored ones, which alone take room."""
        if columns > self.max_sparse_columns:
            raise TooLarge(
                f"The sparse rows have more than the limit of {self.max_sparse_columns:,} columns."
            )
        self.check_shape(rows, 0)
        self.check_bytes(cells * BYTES_PER_SPARSE_CELL)

    def check_bytes(self, size: int) -> None:
        if size > self.max_bytes:
            raise TooLarge(f"The data expands past the limit of {self.max_bytes:,} bytes.")

    def check_expansion(self, rows: int, columns: int) -> None:
        """Checks the shape, and also the bytes that the table would take as dense floats.

        This is for formats in which a few bytes can stand for any number of cells.
        """
        self.check_shape(rows, columns)
        self.check_bytes(rows * columns * BYTES_PER_CELL)
