"""A piece of a file as the engine's shard, with the job's columns and its rule for empty cells."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from kmeansd.base.notices import Notice, warning
from kmeansd.engine import CellNames, Control
from kmeansd.engine.sharded import HeldShard, ShardRows, Shards
from kmeansd.sources.files import File
from kmeansd.sources.formats import Piece
from kmeansd.sources.schema import Schema
from kmeansd.tables import Table
from kmeansd.tables.columns.conversion import with_converted
from kmeansd.tables.columns.matrix import filled, find_gaps, gather, ids_of, numbers_of
from kmeansd.tables.table import quote_all

_GAPS = {
    "rows_dropped": "They were left out and have no label.",
    "cells_filled": "Each was given its column's mean.",
}


@dataclass(frozen=True)
class FileShard:
    file: File
    piece: Piece
    schema: Schema
    recipe: Mapping[str, Any]

    def naming_faults(self) -> AbstractContextManager[None]:
        return self.file.naming_faults(lambda: self.schema.rows_before(self.file, self.piece))

    def table(self, wanted: Sequence[str] | None = None) -> Table:
        return self.schema.read(self.file, self.piece, wanted)

    def read(self) -> ShardRows:
        recipe, weight = self.recipe, self.recipe["weight_column"]
        table, positions = self._columns([*recipe["columns"], *[weight] * (weight is not None)])
        width = len(recipe["columns"])
        clustered, weighing = positions[:width], positions[width:]
        points, weights, gaps = gather(table, clustered), None, {}
        dropped, columns = find_gaps(table, clustered, points, recipe["missing"])
        if columns and recipe["fill"] is not None:
            points = filled(points, recipe["fill"])
            gaps["cells_filled"] = _gaps(table, dropped, columns)
            dropped, columns = np.zeros_like(dropped), []
        if weighing:
            weights = numbers_of(table, weighing[0]).astype(np.float64)
            unweighed, column = find_gaps(table, weighing, weights[:, None], recipe["missing"])
            dropped, columns = dropped | unweighed, columns + column
        kept = np.flatnonzero(~dropped) if columns else None
        if kept is not None:
            points, weights = points[kept], None if weights is None else weights[kept]
            gaps["rows_dropped"] = _gaps(table, dropped, columns)
        named = [
            {**each, "message": f"{self.file.url}: {each['message']}"} for each in table.warnings
        ]
        places = CellNames(kept, recipe["columns"])
        return ShardRows(points, weights, table.rows, places, {"gaps": gaps, "warnings": named})

    def ids(self) -> bytes | None:
        if (name := self.recipe["id_column"]) is None:
            return None
        table = self.table([name])
        return orjson.dumps(ids_of(table, [column.name for column in table.columns].index(name)))

    def column_totals(self) -> np.ndarray:
        """Each column's sum and count of the cells that are not empty."""
        table, positions = self._columns(self.recipe["columns"])
        points = gather(table, positions)
        find_gaps(table, positions, points, "mean")  # It refuses cells that would spoil a sum.
        counts = np.count_nonzero(~np.isnan(points), axis=0)
        return np.array([np.nansum(points, axis=0, dtype=np.float64), counts])

    def _columns(self, names: Sequence[str]) -> tuple[Table, list[int]]:
        table = self.table(names)
        places = {column.name: position for position, column in enumerate(table.columns)}
        table = with_converted(table, [places[name] for name in self.recipe["converted"]])
        return table, [places[name] for name in names]


def _gaps(table: Table, rows: np.ndarray, positions: list[int]) -> dict[str, Any]:
    names = [table.columns[position].name for position in positions]
    return {"count": int(rows.sum()), "first": int(rows.argmax()), "columns": names}


def _file_shard(held: HeldShard) -> FileShard:
    assert isinstance(held.shard, FileShard)
    return held.shard


def whole_table(held: HeldShard) -> Table:
    return _file_shard(held).table()


def _column_totals(held: HeldShard) -> np.ndarray:
    return _file_shard(held).column_totals()


def column_means(shards: Shards, control: Control) -> np.ndarray:
    totals, counts = np.sum(list(shards.map(_column_totals, control)), axis=0)
    return totals / np.maximum(counts, 1)


def reading_warnings(remarks: Sequence[Any], input_rows: np.ndarray) -> Iterator[Notice]:
    """From what each shard's `read` remarked: the first of each kind, and all gaps together."""
    yield from {w["code"]: w for each in reversed(remarks) for w in each["warnings"]}.values()
    starts = (np.cumsum(input_rows) - input_rows).tolist()
    for code, fate in _GAPS.items():
        gaps = [(each["gaps"][code], n) for n, each in enumerate(remarks) if code in each["gaps"]]
        if gaps:
            count, first = sum(gap["count"] for gap, _ in gaps), gaps[0][0]["first"]
            names = quote_all(
                list(dict.fromkeys(name for gap, _ in gaps for name in gap["columns"]))
            )
            yield warning(
                code,
                f"{count:,} of {input_rows.sum():,} rows had an empty cell in {names} (first in "
                f"row {starts[gaps[0][1]] + first + 1}). {fate}",
            )
