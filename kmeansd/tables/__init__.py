"""Bytes in, a typed table out; and what its columns hold."""

from kmeansd.tables.arrangement import arranged
from kmeansd.tables.columns.conversion import apply_empty_values
from kmeansd.tables.columns.preparation import prepare
from kmeansd.tables.formats.detection import read_table
from kmeansd.tables.formats.json_syntax import parse_json_request
from kmeansd.tables.formats.json_tables import table_from_json
from kmeansd.tables.options import ReadOptions, TableLimits
from kmeansd.tables.storage import load_table, save_table, table_from_bytes, table_to_bytes
from kmeansd.tables.table import Table

__all__ = [
    "ReadOptions",
    "Table",
    "TableLimits",
    "apply_empty_values",
    "arranged",
    "load_table",
    "parse_json_request",
    "prepare",
    "read_table",
    "save_table",
    "table_from_bytes",
    "table_from_json",
    "table_to_bytes",
]
