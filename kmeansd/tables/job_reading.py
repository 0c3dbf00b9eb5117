"""Reads a file of new rows in the way that a job's own file was read.

A few new rows may not show what a whole file did, such as its decimal mark, so the job's way comes
first. But they may as well come from another program, so it gives way where it does not fit.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice, warning
from kmeansd.options import given_for
from kmeansd.tables.columns.matrix import Matrix
from kmeansd.tables.formats.detection import read_table
from kmeansd.tables.options import ReadOptions, TableLimits
from kmeansd.tables.prediction import select_for_predict
from kmeansd.tables.table import Table, quote
from kmeansd.tables.text.spelling import is_number

_SKIPPED = "The first lines were skipped, as the job's were. If they are rows, set skip_rows to 0."
_HEADER = ("header", "header_rows")
# What is left to detection when the job's way fails, in the order of trying.
_DIALECTS = [(), ("delimiter", "decimal", "sheet"), ("delimiter", "sheet")]
_LAYOUTS = [(), ("skip_rows",), _HEADER, ("skip_rows", *_HEADER)]


class JobReading:
    """`detected` is the job's `input`, and `given` its `options`."""

    def __init__(
        self, detected: Mapping[str, Any], given: Mapping[str, Any], recipe: Mapping[str, Any]
    ) -> None:
        self._recipe = recipe
        known = {**given, **detected}
        if known.get("header"):
            known.setdefault("header_rows", 1)
        elif recipe["named"]:  # by JSON's keys, say, which a new file's header may repeat
            known["header"] = True
        if known.get("decimal_assumed"):
            del known["decimal"]
        self._options = given_for(ReadOptions, known)

    @property
    def empty_values(self) -> list[str] | None:
        return self._options.get("empty_values")

    def read(self, path: Path, options: ReadOptions, limits: TableLimits) -> Matrix:
        """What the caller sets in `options` wins."""
        refusals = []
        for defaults in self._ways(options):
            table = None
            try:
                table = read_table(path, options, limits, defaults)
                matrix = self.select(table)
            except Invalid as refusal:
                refusals.append((table is not None and self._has_columns(table), refusal))
                if table is not None and table.declares_types:
                    break  # its format has only one reading
            else:
                # No header shows that the skipped lines were not rows.
                if options.skip_rows is None and table.reading.get("skip_rows") and not table.named:
                    matrix.warnings.append(warning("lines_skipped", _SKIPPED))
                return matrix
        # A reading that found the job's columns knows best what is wrong.
        raise next((refusal for fits, refusal in refusals if fits), refusals[-1][1])

    def select(self, table: Table) -> Matrix:
        matrix = select_for_predict(table, self._recipe)
        matrix.warnings += self._differences(table.reading)
        return matrix

    def _ways(self, given: ReadOptions) -> Iterator[ReadOptions]:
        overruled: set[str] = set()
        if given.header is not None:
            overruled.update(_HEADER)
        if given.decimal == "," != self._options.get("decimal"):
            overruled.add("delimiter")
        if given.delimiter == "," != self._options.get("delimiter"):
            overruled.add("decimal")
        tried = []
        for dialect, layout in product(_DIALECTS, _LAYOUTS):
            left = overruled.union(dialect, layout)
            way = {name: value for name, value in self._options.items() if name not in left}
            if way not in tried:
                tried.append(way)
                yield ReadOptions(**way)

    def _has_columns(self, table: Table) -> bool:
        names = {column.name for column in table.columns}
        return table.named == self._recipe["named"] and names >= set(self._recipe["columns"])

    def _differences(self, reading: Mapping[str, Any]) -> Iterator[Notice]:
        """Those that could change a number or a row without any other sign."""
        job = self._options
        doubtful = {
            "decimal": reading.get("delimiter") == job.get("delimiter"),
            "header": all(map(is_number, self._recipe["columns"])),
            "sheet": len(reading.get("sheets", ())) > 1,
        }
        for name, in_doubt in doubtful.items():
            if in_doubt and name in job and reading.get(name, job[name]) != job[name]:
                ours, theirs = (_shown(way[name]) for way in (reading, job))
                message = f"These rows were read with {name} {ours}, but the job's with {theirs}."
                yield warning("read_differently", message)


def _shown(value: str | bool) -> str:
    return str(value).lower() if isinstance(value, bool) else quote(value)
