"""Reading a body, and accepting it as a job, beside the libraries' own reading alone."""

import tempfile
from collections.abc import Callable
from functools import partial
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import orjson
import polars as pl

from benchmarks.large_job import peak_bytes
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from benchmarks.timing import medians_in_turn
from kmeansd import tables
from kmeansd.pipeline.learning import learn_recipe
from tests.harness import Service

COLUMNS = 16
LIMITS = tables.TableLimits()

Readers = tuple[Callable[[], tables.Table], Callable[[], object]]


def _csv(points: np.ndarray, path: Path) -> Readers:
    pl.from_numpy(points).write_csv(path)
    return lambda: tables.read_table(path, tables.ReadOptions(), LIMITS), lambda: pl.read_csv(path)


def _json(points: np.ndarray, path: Path) -> Readers:
    body = orjson.dumps({"data": points}, option=orjson.OPT_SERIALIZE_NUMPY)
    path.write_bytes(body)
    return (
        lambda: tables.table_from_json(tables.parse_json_request(body)["data"], LIMITS),
        lambda: np.array(orjson.loads(body)["data"], np.float64),
    )


def _matrix(read: Callable[[], tables.Table]) -> np.ndarray:
    return learn_recipe(read(), {})[1].points


def _post(service: Service, path: Path) -> None:
    http = HTTPConnection("127.0.0.1", service.settings.port)
    http.request("POST", "/v1/jobs?k=2", headers={"Content-Length": str(path.stat().st_size)})
    with path.open("rb") as body:
        http.sock.sendfile(body)
    assert http.getresponse().status == 202
    http.close()


def main(quick: bool = False) -> None:
    table = []
    for name, prepare in {
        "CSV, against polars": _csv,
        "JSON, against orjson and NumPy": _json,
    }.items():
        for rows in (2_000,) if quick else (250_000, 1_000_000):
            points = np.random.default_rng(0).normal(size=(rows, COLUMNS))
            with tempfile.TemporaryDirectory() as folder, Service(folder, workers=0) as service:
                path = Path(folder) / "body"
                read, peer = prepare(points, path)
                np.testing.assert_array_equal(_matrix(read), points)
                racing = {
                    "peer": peer,
                    "read": partial(_matrix, read),
                    "post": partial(_post, service, path),
                }
                theirs, *ours = medians_in_turn(racing, 1 if quick else 5).values()
                [api] = service.children("api")[0].children()
                size, peak = path.stat().st_size, peak_bytes(api.pid)
            times = [f"{time:.2f} s ({time / theirs:.2f})" for time in ours]
            table.append(
                [
                    name,
                    f"{rows:,}",
                    f"{size / 1e6:.0f} MB",
                    f"{theirs:.2f} s",
                    *times,
                    f"{peak / 1e6:,.0f} MB",
                ]
            )
    header = [
        "body",
        "rows",
        "size",
        "the peer reads it",
        "kmeansd reads it",
        "POST to 202",
        "the API's peak",
    ]
    publish("ingest", markdown_table(header, table), quick)
