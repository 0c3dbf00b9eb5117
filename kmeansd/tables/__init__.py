"""Bytes in, a typed table out; a table in, a matrix out; labels back out as bytes."""

from kmeansd.tables.columns.conversion import apply_empty_values
from kmeansd.tables.columns.matrix import Matrix
from kmeansd.tables.columns.preparation import prepare
from kmeansd.tables.formats.detection import read_table
from kmeansd.tables.formats.json_syntax import parse_json_request
from kmeansd.tables.formats.json_tables import table_from_json
from kmeansd.tables.job_reading import JobReading
from kmeansd.tables.labels import Labels, LabelStream
from kmeansd.tables.options import ReadOptions, TableLimits
from kmeansd.tables.prediction import select_for_predict
from kmeansd.tables.selection import Selection, select, select_as_asked
from kmeansd.tables.storage import load_table, save_table, table_from_bytes, table_to_bytes
from kmeansd.tables.table import Table

__all__ = [
    "JobReading",
    "LabelStream",
    "Labels",
    "Matrix",
    "ReadOptions",
    "Selection",
    "Table",
    "TableLimits",
    "apply_empty_values",
    "load_table",
    "parse_json_request",
    "prepare",
    "read_table",
    "save_table",
    "select",
    "select_as_asked",
    "select_for_predict",
    "table_from_bytes",
    "table_from_json",
    "table_to_bytes",
]
