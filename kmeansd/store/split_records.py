"""Stores a large record in pieces, so that reading it never holds the GIL for long.

Parsing JSON is one call that no other thread can interrupt. For a model of a million columns it
takes a second, in which not even a health check is answered.
"""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from kmeansd.store.records import from_json, to_json

MOST_ITEMS_A_PIECE = 1 << 16

# The keys that lead to a value, and the array or the part of a list that belongs there.
Piece = tuple[list[str], Any]


def split_record(name: str, record: Mapping[str, Any]) -> dict[str, Any]:
    """Returns a bundle's entries for the record: its JSON, and any pieces under `name/`."""
    pieces: list[Piece] = []
    entries: dict[str, Any] = {name: to_json(_without_bulk(record, [], pieces))}
    for number, (_, piece) in enumerate(pieces):
        entries[f"{name}/{number}"] = piece if isinstance(piece, np.ndarray) else to_json(piece)
    if pieces:
        entries[f"{name}/paths"] = to_json([path for path, _ in pieces])
    return entries


def joined_record(name: str, entries: Mapping[str, np.ndarray]) -> Any:
    """Reads back what `split_record` made, or a record that was stored as plain JSON."""
    record, paths = from_json(entries[name]), entries.get(f"{name}/paths")
    for number, (*parents, key) in enumerate(() if paths is None else from_json(paths)):
        holder, piece = reduce(operator.getitem, parents, record), entries[f"{name}/{number}"]
        if holder[key] is None:
            holder[key] = piece
        else:
            holder[key] += from_json(piece)
    return record


def _without_bulk(value: Any, path: list[str], pieces: list[Piece]) -> Any:
    """Moves large arrays and long lists to `pieces`, and leaves None or an empty list for each."""
    if isinstance(value, Mapping):
        return {key: _without_bulk(item, [*path, key], pieces) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.size > MOST_ITEMS_A_PIECE:
        pieces.append((path, value))
        return None
    if isinstance(value, list) and len(value) > MOST_ITEMS_A_PIECE:
        starts = range(0, len(value), MOST_ITEMS_A_PIECE)
        pieces += [(path, value[start : start + MOST_ITEMS_A_PIECE]) for start in starts]
        return []
    return value
