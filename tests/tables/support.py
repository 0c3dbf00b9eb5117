"""Reading bytes as the service would read an upload."""

import io
import json
import tempfile
from pathlib import Path

import numpy as np
import openpyxl

from kmeansd.pipeline.planning import prepared_rows
from kmeansd.pipeline.recipe import Recipe
from kmeansd.tables import ReadOptions, TableLimits, read_table, table_from_json

LIMITS = TableLimits(max_bytes=16 << 20, max_rows=100_000, max_columns=500)


def read(content, limits=LIMITS, reader=read_table, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "upload"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(path, ReadOptions(**options), limits)


def learned(source, **fields):
    """Returns the fields, the recipe and the rows of a file's content, JSON data or a table."""
    if isinstance(source, str | bytes):
        source = read(source)
    elif isinstance(source, list):
        source = table_from_json(source, LIMITS)
    return prepared_rows(source, fields)


def matrix_of(source, scaled=False, **fields):
    return learned(source, **fields, **({"normalize": "z-score"} if scaled else {}))[2]


def recipe_of(source, **fields):
    """Returns the recipe as it comes back from the store."""
    return Recipe.from_record(json.loads(json.dumps(learned(source, **fields)[1].to_record())))


def numbers(content, **options):
    return matrix_of(read(content, **options)).points.tolist()


def codes(result):
    return [warning["code"] for warning in result.warnings]


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def saved(frame, method, **options):
    file = io.BytesIO()
    getattr(frame, method)(file, **options)
    return file.getvalue()


def npy_bytes(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()
