"""Reads a request that carries a table, whether as JSON, a raw file or a multipart form."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import parse_qsl

from flask import g, request
from marshmallow import Schema
from werkzeug.datastructures import MultiDict

from kmeansd import tables
from kmeansd.base.embedding_names import TF_IDF
from kmeansd.base.errors import Invalid, TooLarge
from kmeansd.options import ReadingOptions, given_for
from kmeansd.pipeline.model import Model, Prediction, Wanted
from kmeansd.store import Idempotency
from service.context import context
from service.heavy_reads import heavy_read_if_large
from service.intake.bodies import Body
from service.intake.json_body import json_fields
from service.intake.multipart import Form, read_form
from service.intake.receiving import idempotency_of, receiving
from service.intake.uploads import SMALL_BYTES
from service.schemas.loading import load

CELLS_FOR_A_BYTE_OF_TEXT = 1000
ONE_LINE = re.compile(rb"(?!(\xef\xbb\xbf)? *[\[{])[^\x00-\x08\n-\x1f]*")
FILE_NAME = re.compile(rb"[^,;\t]*\.[A-Za-z]{2,7}")


@dataclass(frozen=True)
class TableRequest:
    """A request's validated fields and, if it came with one, its file."""

    fields: dict[str, Any]
    file: Body | None
    filename: str | None

    def table(self, max_rows: int | None = None) -> tuple[tables.Table, str | None]:
        """Reads the table from the file, from `data` or from the dataset that `dataset_id` names.

        Returns it with the name that the caller gave it, if any. `max_rows` lowers the service's
        limit on rows.
        """
        store, limits = context().store, _limits(max_rows)
        if self.file is not None:
            return tables.read_table(self.file.path(), self._read_options(), limits), self.filename
        if "data" in self.fields:
            table = tables.table_from_json(self.fields["data"], limits)
            tables.apply_empty_values(table, self._read_options().empty_values)
            return tables.arranged(table, self._read_options(), limits), None
        dataset = store.datasets.get(g.owner, self.fields["dataset_id"])
        if (rows := dataset.details["rows"]) > limits.max_rows:
            detail = f"The dataset has {rows:,} rows; the limit here is {limits.max_rows:,}."
            raise TooLarge(detail, "/dataset_id")
        stored = store.datasets.arrays(dataset, "table")["table"]
        table = tables.table_from_bytes(stored.data)
        return tables.arranged(table, self._read_options(), limits), dataset.details["name"]

    def predicted_by(self, model: Model, wanted: Wanted) -> Prediction:
        """Labels the request's table with the model. If either is large, this is a heavy read."""
        # A byte of a table, which may be compressed, is counted as a cell.
        heavy_read_if_large(columns=len(model.columns), cells=self._table_bytes())
        settings, options = context().settings, self._read_options()
        max_rows = settings.max_predict_rows
        if (embedding := model.embedding_name) and embedding != TF_IDF:
            settings.limits.check_embedding(embedding)
            max_rows = min(max_rows, settings.max_predict_texts)
            # A sentence model takes far longer over a byte than any reader does.
            heavy_read_if_large(cells=CELLS_FOR_A_BYTE_OF_TEXT * self._table_bytes())
        if self.file is None:
            return model.predict(self.table(max_rows)[0], options.empty_values, wanted)
        return model.predict_file(self.file.path(), options, _limits(max_rows), wanted)

    def _table_bytes(self) -> int:
        """Returns the size of the table as it was sent or stored."""
        if "dataset_id" in self.fields:
            return context().store.datasets.get(g.owner, self.fields["dataset_id"]).size_bytes
        return g.upload.expanded_bytes

    def _read_options(self) -> tables.ReadOptions:
        return tables.ReadOptions(**given_for(ReadingOptions, self.fields))

    def idempotency(self) -> Idempotency | None:
        return idempotency_of(self.fields, self.file)


def _limits(max_rows: int | None) -> tables.TableLimits:
    """Returns the service's limits on a table, with a lower one on its rows if that is given."""
    limits = context().settings.limits.for_tables()
    return limits if max_rows is None else replace(limits, max_rows=min(max_rows, limits.max_rows))


@contextmanager
def table_request(schema: Schema) -> Iterator[TableRequest]:
    """Reads and validates the current request, and yields it.

    Its file, and its slot among the concurrent uploads, are kept until the `with` block ends.
    """
    with receiving() as (chunks, cleanup):
        form, values = _read(chunks, schema, cleanup)
        texts = MultiDict(request.args)
        texts.update(form.texts)
        received = TableRequest(load(schema, texts, values), form.file, _tidy(form.filename))
        _check_one_table(received, schema)
        yield received


def _read(
    chunks: Iterator[bytes], schema: Schema, cleanup: ExitStack
) -> tuple[Form, dict[str, Any]]:
    """Reads the body. Returns a form with any text fields and file, and any fields sent as JSON."""
    if request.mimetype == "multipart/form-data":
        boundary = request.mimetype_params.get("boundary", "")
        form = read_form(chunks, boundary, schema.fields, cleanup)
        if form.file and not form.filename and _is_one_line(form.file):
            detail = "`file` holds one line of text, not a file. In curl, write -F file=@NAME."
            raise Invalid(detail, "/file")
        return form, {}
    body = Body.of(chunks, cleanup)
    # The content decides what the body is, since by default curl labels whatever it sends a form.
    if not body.size:
        return Form(), {}
    if (values := json_fields(body, schema.fields, declared=request.is_json)) is not None:
        return Form(), values
    if request.mimetype == "application/x-www-form-urlencoded" and _is_one_line(body):
        return Form(_urlencoded_fields(body, schema)), {}
    return Form(file=body), {}


def _is_one_line(body: Body) -> bool:
    """Says whether the body is text with no line break, and does not begin as JSON does."""
    return bool(ONE_LINE.fullmatch(body.view()))


def _urlencoded_fields(body: Body, schema: Schema) -> MultiDict[str, str]:
    """Parses the fields of a URL-encoded form, such as `curl -d dataset_id=... -d k=3` sends.

    If the body does not begin with a known field, it is no form, and this raises Invalid with
    advice.
    """
    name, equals, _ = body.head.partition(b"=")
    if not equals or name.decode(errors="replace") not in schema.fields:
        raise Invalid(_one_line_advice(body.head), "/data")
    if body.size > SMALL_BYTES:
        raise TooLarge("The form is too long. Send the table as JSON or as a file.")
    return MultiDict(parse_qsl(bytes(body.view()).decode(errors="replace")))


def _one_line_advice(line: bytes) -> str:
    """Returns the message for a one-line body that is no form, naming the likely mistake."""
    if line.startswith(b"'{"):
        return (
            "The body begins with a single quote, which Windows' cmd does not treat as quoting. "
            "Put the JSON in a file, and send it with --json @FILE."
        )
    if FILE_NAME.fullmatch(line):
        return "The body is a file's name, not its content. In curl, write --data-binary @NAME."
    # Read as a table, its rows would run together into other numbers.
    return (
        "The body is a single line. `curl -d @FILE` strips line breaks: use --data-binary. "
        "If one row is what you mean, send it with Content-Type: text/csv."
    )


def _check_one_table(received: TableRequest, schema: Schema) -> None:
    """Raises Invalid unless the request gives exactly one table.

    It also refuses options for reading a file if they come with a dataset or with `data`, except
    that `data` may have `empty_values`, and both may have those that act on a table already read.
    """
    offered = [name for name in ("data", "dataset_id", "source") if name in schema.fields]
    named = [name for name in offered if name in received.fields]
    given = [f"`{name}`" for name in named] + ["a file"] * (received.file is not None)
    if not given:
        choices = ", ".join(f"`{name}`" for name in offered)
        raise Invalid(f"There is no table: send {choices} or a file.", "/data")
    if len(given) > 1:
        raise Invalid(f"Send one table, not {' and '.join(given)}.", f"/{named[-1]}")
    for name in given_for(ReadingOptions, received.fields):
        if name in ("transpose", "blank_rows"):
            continue
        if named not in ([], ["source"]) and (name, named) != ("empty_values", ["data"]):
            detail = f"`{name}` says how to read a file, so it cannot go with {given[0]}."
            if named == ["dataset_id"]:
                detail += " Upload the file again with it."
            raise Invalid(detail, f"/{name}")


def _tidy(filename: str | None) -> str | None:
    """Returns a file's name with only its printable characters, at most 255, or None if it is
    empty.

    Any folders are removed, since some clients send the whole path.
    """
    name = re.split(r"[/\\]", filename or "")[-1]
    return "".join(filter(str.isprintable, name))[:255] or None
