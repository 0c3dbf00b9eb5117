"""Runs an exported model on a DataFrame, in a real database or in onnxruntime."""

import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import duckdb
import numpy as np
import onnx
import onnxruntime
import polars as pl
import psycopg
import pytest

from tests.harness import Process, wait_until

FAR_FROM_UTC = "SET TimeZone = 'Pacific/Auckland'"
TYPES = {
    pl.Float64: "DOUBLE PRECISION",
    pl.Int64: "BIGINT",
    pl.Boolean: "BOOLEAN",
    pl.String: "TEXT",
    pl.Date: "DATE",
    pl.Datetime: "TIMESTAMP",
}


def exported(fit, format, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{format}")
        fit.export(path, **options)
        return path.read_bytes()


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def create_table(name, frame):
    columns = (f"{quoted(n)} {TYPES[kind.base_type()]}" for n, kind in frame.schema.items())
    return f"CREATE TABLE {quoted(name)} ({', '.join(columns)})"


class Database:
    def labels(self, fit, frame, table="data", **options):
        """Returns each row's label, or -1, having checked that the table's columns all came too."""
        query = exported(fit, "sql", dialect=self.dialect, table=table, **options).decode()
        frame = frame.with_columns(position=pl.int_range(pl.len()))
        with self.holding(table, frame) as connection:
            cursor = connection.execute(query)
            names, rows = [column[0] for column in cursor.description], cursor.fetchall()
        assert names == [*frame.columns, options.get("column_prefix", "") + "cluster"]
        in_order = sorted(row[-2:] for row in rows)
        return np.array([-1 if label is None else label for _, label in in_order])


class DuckDB(Database):
    dialect = "duckdb"

    def __init__(self):
        self.connection = duckdb.connect(config={"threads": 1})
        self.connection.execute(FAR_FROM_UTC)

    @contextmanager
    def holding(self, table, frame):
        self.connection.from_arrow(frame.to_arrow()).create_view("frame")
        self.connection.execute(f"CREATE OR REPLACE TABLE {quoted(table)} AS FROM frame")
        yield self.connection


class SQLite(Database):
    dialect = "sqlite"

    @contextmanager
    def holding(self, table, frame):
        rows = frame.with_columns(pl.selectors.temporal().cast(pl.String)).rows()
        with closing(sqlite3.connect(":memory:")) as connection:
            connection.execute(create_table(table, frame))
            marks = ", ".join("?" * frame.width)
            connection.executemany(f"INSERT INTO {quoted(table)} VALUES ({marks})", rows)
            yield connection


class PostgreSQL(Database):
    dialect = "postgres"

    def __init__(self, connection):
        self.connection = connection
        connection.execute(FAR_FROM_UTC)

    @contextmanager
    def holding(self, table, frame):
        with self.connection.transaction(force_rollback=True), self.connection.cursor() as cursor:
            cursor.execute(create_table(table, frame))
            with cursor.copy(f"COPY {quoted(table)} FROM STDIN") as copy:
                for row in frame.iter_rows():
                    copy.write_row(row)
            yield cursor


@contextmanager
def postgres_connection():
    """Starts a server of its own, which listens only on a Unix socket."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed.")
    programs = Path(found).resolve().parent
    # Not pytest's folder, which another user may not enter.
    with tempfile.TemporaryDirectory() as folder:
        as_user = []
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "nobody")
            as_user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
            as_user += ["--pdeathsig=keep"]
        data = ["-D", f"{folder}/data"]
        settings = ["--no-sync", "--no-locale", "--encoding=UTF8", "--username=test"]
        initdb = [*as_user, programs / "initdb", *data, *settings]
        subprocess.run(initdb, cwd=folder, check=True, capture_output=True)
        command = [*as_user, programs / "postgres", *data, "-F", "-k", folder, "-h", ""]
        with Process(command, f"{folder}/log", {"PATH": os.defpath}) as server:

            def connect():
                server.check_running()
                with suppress(psycopg.OperationalError):
                    return psycopg.connect(host=folder, port=5432, user="test", dbname="postgres")

            with wait_until(connect, what="PostgreSQL") as connection:
                yield connection


class Onnx:
    dialect = None

    def labels(self, fit, frame):
        content = exported(fit, "onnx")
        onnx.checker.check_model(content, full_check=True)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
        numbers = json.loads(session.get_modelmeta().custom_metadata_map["columns"])
        feed = {}
        for each in session.get_inputs():
            if each.type == "tensor(string)":
                words = frame[each.name].cast(pl.String).fill_null("")
                feed[each.name] = words.to_numpy().reshape(-1, 1)
            else:
                columns = [as_numbers(frame[name]) for name in numbers]
                feed["X"] = np.column_stack(columns).astype(np.float32)
        return session.run(["label"], feed)[0]


def as_numbers(column):
    if column.dtype.is_temporal():
        column = column.dt.epoch("s") / 86400
    return column.cast(pl.Float64).to_numpy()
