"""The ways in which to read a file of new rows, given how the fitted file was read.

A few new rows may not show what a whole file did, such as its decimal mark, so the fitted file's
way comes first. But they may as well come from another program, so it yields where it does not fit.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from kmeansd.base.notices import Notice, warning
from kmeansd.options import ReadingOptions, given_for
from kmeansd.tables import ReadOptions, Table
from kmeansd.tables.table import quote
from kmeansd.tables.text.spelling import is_number

_HEADER = ("header", "header_rows")
# What is left to detection when the fitted file's way fails, in the order of trying.
_DIALECTS = [(), ("delimiter", "decimal", "sheet"), ("delimiter", "sheet")]
_LAYOUTS = [(), ("skip_rows",), _HEADER, ("skip_rows", *_HEADER)]


def reading_of(
    given: Mapping[str, Any], detected: Mapping[str, Any], named: bool
) -> ReadingOptions:
    """Returns how a file was read, from a request's fields and what the reader detected."""
    known = {**given, **detected}
    if known.get("header"):
        known.setdefault("header_rows", 1)
    elif named:  # by JSON's keys, say, which a new file's header may repeat
        known["header"] = True
    if known.get("decimal_assumed"):
        del known["decimal"]
    return ReadingOptions(**given_for(ReadingOptions, known))


def with_reading(
    record: Mapping[str, Any], given: Mapping[str, Any], detected: Mapping[str, Any]
) -> dict[str, Any]:
    """Completes a recipe's record from before format 3, whose job kept the reading elsewhere."""
    if "reading" in record:
        return dict(record)
    return {**record, "reading": vars(reading_of(given, detected, record["named"]))}


def ways_to_read(fitted: ReadingOptions, given: ReadOptions) -> Iterator[ReadOptions]:
    """Yields defaults for the reader: the fitted file's, and then ever fewer of them.

    Those that would contradict the caller's own options, `given`, are left out from the start.
    """
    overruled: set[str] = set()
    if given.header is not None:
        overruled.update(_HEADER)
    if given.decimal == "," != fitted.decimal:
        overruled.add("delimiter")
    if given.delimiter == "," != fitted.delimiter:
        overruled.add("decimal")
    tried = []
    for dialect, layout in product(_DIALECTS, _LAYOUTS):
        way = replace(fitted, **dict.fromkeys(overruled.union(dialect, layout)))
        if way not in tried:
            tried.append(way)
            yield ReadOptions(**vars(way))


def differences(fitted: ReadingOptions, table: Table, columns: Sequence[str]) -> Iterator[Notice]:
    """Warns where the table was read otherwise than the fitted file, with its `columns`, was.

    Only those differences count that could change a number or a row without any other sign.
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
    return str(value).lower() if isinstance(value, bool) else quote(value)
