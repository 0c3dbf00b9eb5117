"""Decides how to read a file of new rows, given how the fitted file was read.

A few new rows may not reveal what a whole file did, such as its decimal mark, so the fitted file's
reading options are tried first. But the new rows may just as well come from another program, so
those options are given up where they do not work.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from kmeansd.base.errors import InputError
from kmeansd.base.notices import Notice, warning
from kmeansd.options import ReadingOptions, given_for
from kmeansd.pipeline.rows import Rows
from kmeansd.tables import ReadOptions, Table, TableLimits, arranged
from kmeansd.tables.table import quote
from kmeansd.tables.text.spelling import is_number

_HEADER = ("header", "header_rows")
# The groups of options that are left to the reader to detect, in the order in which they are tried
# if the fitted file's options fail.
_DIALECTS = [(), ("delimiter", "decimal", "sheet"), ("delimiter", "sheet")]
_LAYOUTS = [(), ("skip_rows",), _HEADER, ("skip_rows", *_HEADER)]
_ORIENTATIONS = [(), ("transpose",)]


def reading_of(
    given: Mapping[str, Any], detected: Mapping[str, Any], named: bool
) -> ReadingOptions:
    """Returns the options with which a file was read, for its recipe to keep.

    `given` is the request's fields, `detected` is what the reader found, and `named` says whether
    the table names its columns. A decimal mark that was only assumed is not kept.
    """
    known = {**given, **detected}
    if known.get("header"):
        known.setdefault("header_rows", 1)
    elif named and not known.get("transpose"):
        # The names came from JSON's keys, say. A new file may have them in a header.
        known["header"] = True
    # What the reader calls `blank_rows` is their number.
    known["blank_rows"] = "keep" if known.get("blank_rows_kept") else given.get("blank_rows")
    if known.get("decimal_assumed"):
        del known["decimal"]
    return ReadingOptions(**given_for(ReadingOptions, known))


def with_reading(
    record: Mapping[str, Any], given: Mapping[str, Any], detected: Mapping[str, Any]
) -> dict[str, Any]:
    """Returns a recipe's record with its "reading", adding one if it has none.

    Before format 3 a job kept those facts outside its recipe, in its options (`given`) and in the
    description of its input (`detected`).
    """
    if "reading" in record:
        return dict(record)
    return {**record, "reading": vars(reading_of(given, detected, record["named"]))}


def ways_to_read(fitted: ReadingOptions, given: ReadOptions) -> Iterator[ReadOptions]:
    """Yields the defaults to try the reader with: all the fitted file's options, then fewer.

    Options that would contradict the caller's own, `given`, are left out from the start.
    """
    overruled: set[str] = set()
    if given.header is not None:
        overruled.update(_HEADER)
    if given.decimal == "," != fitted.decimal:
        overruled.add("delimiter")
    if given.delimiter == "," != fitted.delimiter:
        overruled.add("decimal")
    tried = []
    for groups in product(_DIALECTS, _LAYOUTS, _ORIENTATIONS):
        way = replace(fitted, **dict.fromkeys(overruled.union(*groups)))
        if way not in tried:
            tried.append(way)
            yield ReadOptions(**vars(way))


def first_that_fits(
    rows_of: Callable[[Table], Rows], table: Table, fitted: ReadingOptions, by_name: bool
) -> Rows:
    """Returns `rows_of` a table that was read already, such as a dataset, or one from `data`.

    Unless its reading settled it, its blank rows are treated as the fitted table's were, and it is
    transposed like that table if it then fits. `by_name` says that the fitted columns have names.
    """
    if "blank_rows_kept" not in table.reading:
        table = arranged(table, ReadingOptions(blank_rows=fitted.blank_rows), TableLimits())
    if fitted.transpose and "transpose" not in table.reading:
        with suppress(InputError):
            turned = arranged(table, ReadingOptions(transpose=True), TableLimits())
            if turned.named or not (by_name and table.named):
                return rows_of(turned)
    return rows_of(table)


def differences(fitted: ReadingOptions, table: Table, columns: Sequence[str]) -> Iterator[Notice]:
    """Yields a warning for each way in which `table` was read differently from the fitted file.

    A difference counts only if it could change a number or a row without any other sign. `columns`
    are the names of the clustered columns.
    """
    doubtful = {
        "decimal": table.reading.get("delimiter") == fitted.delimiter,
        "header": all(map(is_number, columns)),
        "sheet": len(table.reading.get("sheets", ())) > 1,
    }
    for name, in_doubt in doubtful.items():
        then = getattr(fitted, name)
        if in_doubt and then is not None and (now := table.reading.get(name, then)) != then:
            yield warning(
                "read_differently",
                f"These rows were read with {name} {_shown(now)}, but the job's with "
                f"{_shown(then)}.",
            )


def _shown(value: str | bool) -> str:
    """Returns an option's value as a message shows it."""
    return str(value).lower() if isinstance(value, bool) else quote(value)
