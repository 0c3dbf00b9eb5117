"""Reads plain CSV in pieces of whole lines, and a small file of any other format as one piece.

Each piece is read as an upload would be, with its file's header put in front of it. The delimiter,
encoding and so on are those that were found at the start of the source's first file.
"""

import io
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

from kmeansd.base.errors import Invalid, NoRows, TooLarge
from kmeansd.sources.formats import Format, Piece, Read, evenly
from kmeansd.tables import ReadOptions, Table, read_table
from kmeansd.tables.text.grid import blank_rows_notice

PIECE_BYTES = 16 << 20
WHOLE_FILE_BYTES = 64 << 20
LONGEST_LINE = 1 << 20
PACKED_HEADER_BYTES = 1 << 14  # the most that a compressed file of no rows is taken to have


@dataclass(frozen=True)
class Text(Format):
    """The format for every file but uncompressed Parquet and .npy. Its pieces count bytes."""

    reading: Mapping[str, Any]  # how the first file was read; empty while that is being found
    names: Collection[str] = ()  # of the first file's columns

    @property
    def plain(self) -> bool:
        """Whether the files are CSV that can be cut at any line break.

        They must not be compressed, transposed or in UTF-16 or UTF-32, and the number of lines
        above the header must be the one that the options give.
        """
        reading = self.reading
        return (
            reading.get("format") == "csv"
            and "compression" not in reading
            and not self.options.transpose
            and not reading["encoding"].startswith(("utf-16", "utf-32"))
            and reading["skipped_lines"] == (self.options.skip_rows or 0)
        )

    def pieces(self, file: BinaryIO, size: int) -> list[Piece]:
        if self._may_have_no_rows(file, size):
            try:
                self.read(file, Piece(0, size), None)
            except NoRows:
                self._check_lone_header(file)
                return []
        if self.plain:
            return evenly(0, size, PIECE_BYTES)
        check_small(size)
        return [Piece(0, size)]

    def read(self, file: BinaryIO, piece: Piece, wanted: Collection[str] | None) -> Read:
        """Reads the lines that begin within the piece, with all their columns."""
        header = self._header(file) if piece.start else b""
        start, stop = (self._border(file, position) for position in piece)
        is_part = start > 0 or stop < file.seek(0, io.SEEK_END)
        file.seek(start)
        lines = file.read(stop - start)
        if is_part and self.reading and _has_open_quote(lines):
            raise Invalid(
                "A quote is not closed on its line, so the file cannot be read in pieces. Remove "
                "line breaks from cells, or write Parquet."
            )
        with tempfile.NamedTemporaryFile(prefix="kmeansd-piece-") as copy:
            copy.writelines([header, lines])
            copy.flush()
            table = read_table(copy.name, self.options, self.limits, self._as_the_first())
        if is_part:
            _count_from_piece(table, header, lines, piece)
        return Read(table, [column.name for column in table.columns])

    def _border(self, file: BinaryIO, position: int) -> int:
        """Returns where the pieces on either side of `position` meet.

        If blank rows are kept, a piece ends on a filled line, since a file's last empty lines are
        not taken for rows.
        """
        border = _next_line(file, position)
        if position and self.options.blank_rows == "keep":
            while file.readline(LONGEST_LINE).isspace():
                pass
            return file.tell()
        return border

    def rows_before(self, file: BinaryIO, piece: Piece) -> int:
        if not piece.start:
            return 0
        stop, start = self._border(file, piece.start), len(self._header(file))
        file.seek(start)
        return sum(file.read(b - a).count(b"\n") for a, b in evenly(start, stop, PIECE_BYTES))

    def _may_have_no_rows(self, file: BinaryIO, size: int) -> bool:
        """Returns whether the file could be without rows, and so is worth reading to find out."""
        if not self.plain:
            return size < PACKED_HEADER_BYTES
        return size < LONGEST_LINE and not file.read(size)[len(self._header(file)) :].strip()

    def _check_lone_header(self, file: BinaryIO) -> None:
        """Raises Invalid if a file with no rows has a header that is unlike the first file's.

        A file of one row and no header would otherwise pass for a header and no rows.
        """
        if not (self.plain and self.reading["header"]):
            return
        header = self._header(file).decode(self.reading["encoding"], errors="replace")
        words = (word for name in self.names for word in name.split())
        is_text = "\0" not in header and any(map(str.isalnum, header))  # It may be an empty gzip.
        if is_text and not any(word in header for word in words):
            raise Invalid("It lacks the header of the first file. Give every file that header.")

    def _header(self, file: BinaryIO) -> bytes:
        """Returns the lines above the first row: those that are skipped, and the header."""
        reading = self.reading
        count = reading["skipped_lines"] + reading.get("header_rows", reading["header"])
        file.seek(0)
        return b"".join(file.readline(LONGEST_LINE) for _ in range(count))

    def _as_the_first(self) -> ReadOptions:
        """Returns the options that read a piece in the way that the first file was read."""
        names = {"delimiter", "decimal", "encoding", "header", "header_rows", "sheet"}
        if self.reading.get("decimal_assumed"):
            names.remove("decimal")
        return ReadOptions(**{name: self.reading[name] for name in names & self.reading.keys()})


def _has_open_quote(lines: bytes) -> bool:
    """Returns whether the quotes are odd in number, both with and without any escaped ones."""
    if not (quotes := lines.count(b'"')) % 2:
        return False
    return bool((quotes - lines.replace(b"\\\\", b"").count(b'\\"')) % 2)


def _count_from_piece(table: Table, header: bytes, lines: bytes, piece: Piece) -> None:
    """Makes the table's origins count from the first of its `lines`, without the `header` that was
    put before them. It changes the table in place.
    """
    if table.origins is not None:
        moved = table.origins.moved(lines=-header.count(b"\n"))
        table.origins = replace(moved, span=lines.count(b"\n"))
    if piece.start:  # Its lines' numbers in the file are not known here.
        table.warnings = [
            blank_rows_notice([]) if each["code"] == "blank_rows" else each
            for each in table.warnings
        ]


def check_small(size: int) -> None:
    """Raises TooLarge if a file that cannot be cut into pieces is too large to read whole."""
    if size > WHOLE_FILE_BYTES:
        raise TooLarge(
            f"A file of more than {WHOLE_FILE_BYTES >> 20} MiB must be Parquet, .npy or plain CSV: "
            "not compressed or transposed, and with any lines above its header counted in "
            "skip_rows."
        )


def _next_line(file: BinaryIO, position: int) -> int:
    """Returns the first position at or after `position` where a line begins, or the file's end."""
    if not position:
        return 0
    file.seek(position - 1)
    if len(file.readline(LONGEST_LINE)) == LONGEST_LINE:
        raise Invalid(
            f"A line is longer than {LONGEST_LINE:,} bytes. Lines must end in LF or CRLF."
        )
    return file.tell()
