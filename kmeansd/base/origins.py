"""Records the line and the file that each row came from, so that labels can be joined back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

NO_LINE = 0  # the line of a row in a format that has none, such as Parquet
_ROW, _LINE, _FILE = range(3)


def _entries(values: Any = ()) -> np.ndarray:
    """Returns a new array with a row number, a line and a file's position in each of its rows."""
    return np.array(values, np.int64).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Origins:
    """The line on which each row begins, from 1, and in a source its file.

    Rows on consecutive lines make one run, of which only the first row is held, so a plain file
    takes three numbers however long it is. `blanks` has the blank rows among them, each under the
    number of the row that follows it.
    """

    rows: int
    runs: np.ndarray  # (runs, 3): row number, line, position in `files`
    blanks: np.ndarray = field(default_factory=_entries)  # (blank rows, 3), likewise
    files: Sequence[str] = ()
    span: int = 0  # for a piece of a file: how many lines it takes

    @classmethod
    def starting_at(cls, line: int, rows: int) -> "Origins":
        """Returns the origins of rows on consecutive lines, or with NO_LINE, on none."""
        return cls(rows, _entries([0, line, 0]))

    @classmethod
    def on_lines(cls, lines: Any) -> "Origins":
        """Returns the origins of the rows that begin on these lines of one file."""
        lines = np.asarray(lines, np.int64)
        return cls(len(lines), _runs(lines, np.zeros_like(lines)))

    @classmethod
    def joined(cls, pieces: Iterable["Origins"]) -> "Origins":
        """Returns the origins of the rows of all the pieces, each of which is from one file.

        A piece counts its lines from its own start, and a file's pieces come in order.
        """
        runs, blanks, rows, lines = [], [], 0, 0
        files: list[str] = []
        for piece in pieces:
            if files[-1:] != list(piece.files):
                files, lines = [*files, *piece.files], 0
            moved = piece.moved(rows, lines, len(files) - 1)
            runs.append(moved.runs)
            blanks.append(moved.blanks)
            rows, lines = rows + piece.rows, lines + piece.span
        return cls(rows, np.concatenate(runs), np.concatenate(blanks), files)

    def moved(self, rows: int = 0, lines: int = 0, files: int = 0) -> "Origins":
        """Returns these origins with so much added to every row number, line and file."""
        runs, blanks = (each + np.array([rows, lines, files]) for each in (self.runs, self.blanks))
        runs[self.runs[:, _LINE] == NO_LINE, _LINE] = NO_LINE
        return replace(self, runs=runs, blanks=blanks)

    def with_blank_lines(self, lines: Sequence[int]) -> "Origins":
        """Returns the origins of one file's rows, with blank rows noted on these lines."""
        if not lines:
            return self
        following = np.searchsorted(self.lines(), lines)
        return replace(self, blanks=np.column_stack([following, lines, np.zeros_like(following)]))

    @property
    def has_lines(self) -> bool:
        return bool((self.runs[:, _LINE] != NO_LINE).any())

    def lines(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Returns the line of each row from `start` up to `stop`."""
        rows, runs = self._runs_of(start, stop)
        lines = self.runs[runs, _LINE]
        return np.where(lines == NO_LINE, NO_LINE, lines + rows - self.runs[runs, _ROW])

    def file_positions(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Returns the position in `files` of each row from `start` up to `stop`."""
        return self.runs[self._runs_of(start, stop)[1], _FILE]

    def _runs_of(self, start: int, stop: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Returns the row numbers in a range, and the position of the run that each is in."""
        rows = np.arange(start, self.rows if stop is None else stop)
        return rows, np.searchsorted(self.runs[:, _ROW], rows, "right") - 1

    def of_rows(self, kept: np.ndarray) -> "Origins":
        """Returns the origins of the rows `kept` alone."""
        blanks = self.blanks.copy()
        blanks[:, _ROW] = np.searchsorted(kept, blanks[:, _ROW])
        runs = _runs(self.lines()[kept], self.file_positions()[kept])
        return replace(self, rows=len(kept), runs=runs, blanks=blanks)

    def counting_blanks(self) -> tuple["Origins", np.ndarray]:
        """Returns the origins in which the blank rows are rows, and each old row's new number."""
        following, rows = self.blanks[:, _ROW], np.arange(self.rows)
        lines = np.insert(self.lines(), following, self.blanks[:, _LINE])
        files = np.insert(self.file_positions(), following, self.blanks[:, _FILE])
        counted = replace(self, rows=len(lines), runs=_runs(lines, files), blanks=_entries())
        return counted, rows + np.searchsorted(following, rows, "right")

    def without_blanks(self) -> "Origins":
        return replace(self, blanks=_entries())

    def to_record(self) -> dict[str, Any]:
        """Returns the origins as JSON values."""
        lists = {"runs": self.runs.ravel().tolist(), "blanks": self.blanks.ravel().tolist()}
        return {**vars(self), **lists, "files": list(self.files)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Origins":
        runs, blanks = _entries(record["runs"]), _entries(record["blanks"])
        return cls(record["rows"], runs, blanks, record["files"], record["span"])


def _runs(lines: np.ndarray, files: np.ndarray) -> np.ndarray:
    """Returns the runs of the rows that have these lines and files."""
    begins = np.ones(len(lines), bool)
    begins[1:] = (np.diff(lines) != (lines[:-1] != NO_LINE)) | (np.diff(files) != 0)
    return np.column_stack([np.flatnonzero(begins), lines[begins], files[begins]])
