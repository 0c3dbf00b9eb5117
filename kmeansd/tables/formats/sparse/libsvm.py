"""Reads LIBSVM and SVMlight files. A line has a label, perhaps `qid:N`, and `index:value` pairs.

XGBoost's label may be `label:weight`. The label, the weight and the qid are called a line's *heads*
here.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from kmeansd.base.errors import TooLarge, Unreadable
from kmeansd.base.origins import Origins
from kmeansd.tables.formats.sparse.detection import has_label_weights, promised_rows
from kmeansd.tables.formats.sparse.entries import Entries
from kmeansd.tables.formats.sparse.words import as_indices, as_numbers, read_words, refuse_first
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import Column, SparseColumns, Table, number_column, sparse_table

_NOT_A_PAIR = "is not an index from 0 up, a colon and a number"


def read_libsvm(path: Path, start: bytes, weighted: bool | None, limits: TableLimits) -> Table:
    """Reads a sparse table, with the labels and any qids and weights as columns of their own.

    Indices are taken to start at 1, unless the file has an index 0. `start` is the file's first
    bytes. `weighted` says whether labels have weights, or is None to find that out.
    """
    promised = promised_rows(start)
    weighted = has_label_weights(start) if weighted is None else weighted
    entries, heads, weights, lines = Entries(limits), [], [], []
    rows, lowest, highest = 0, 1, 0
    with path.open("rb") as file:
        if promised is not None:
            file.readline()
        for words in read_words(file, "#", limits, 1 if promised is None else 2):
            words = words.with_columns(
                pl.col("word")
                .str.splitn(":", 2)
                .struct.rename_fields(["index", "value"])
                .alias("_"),
                opens=pl.col("line").ne_missing(pl.col("line").shift()),
            ).unnest("_")
            words = words.with_columns(row=pl.col("opens").cum_sum().cast(pl.Int64) + (rows - 1))
            rows += int(words["opens"].sum())
            limits.check_sparse(rows=rows)
            lines.append(words.filter("opens")["line"])
            if weighted:
                words, own_weights = _without_weights(words)
                weights.append(own_weights)
            head = (pl.col("opens") & pl.col("value").is_null()) | (pl.col("index") == "qid")
            heads.append(_checked_heads(words, head))
            pairs = words.filter(~head)
            indices = _indices(pairs, limits)
            entries.add(pairs["row"], indices, as_numbers(pairs, pairs["value"], _NOT_A_PAIR))
            lowest, highest = int(indices.min(initial=lowest)), int(indices.max(initial=highest))
    limits.check_sparse(columns=highest + 1 - lowest)
    if promised not in (None, rows):
        raise Unreadable(
            f"Line 1 promises {promised:,} rows, but the file has {rows:,}. Correct or remove it."
        )
    others = _label_and_qid(pl.concat(heads), rows)
    if weighted:
        others.append(number_column("weight", np.concatenate(weights)))
    matrix = entries.matrix((rows, highest + 1 - lowest), lowest)
    sparse = SparseColumns(matrix, list(range(len(others))), first_index=lowest)
    reading = {"format": "libsvm", "first_index": lowest} | (
        {"label_weights": True} if weighted else {}
    )
    return replace(
        sparse_table(sparse, others, reading), origins=Origins.on_lines(pl.concat(lines))
    )


def _without_weights(words: pl.DataFrame) -> tuple[pl.DataFrame, np.ndarray]:
    """Returns the words with each `label:weight` cut down to its label, and each line's weight,
    which is 1 if it gives none.
    """
    is_label = pl.col("opens") & (pl.col("index") != "qid")
    firsts = words.with_columns(weight=pl.when(is_label).then("value")).filter("opens")
    weights = as_numbers(firsts, firsts["weight"].fill_null("1"), "is not a label and its weight")
    labels = {
        "word": pl.when(is_label).then("index").otherwise("word"),
        "value": pl.when(~is_label).then("value"),
    }
    return words.with_columns(**labels), weights


def _indices(pairs: pl.DataFrame, limits: TableLimits) -> np.ndarray:
    """Returns the pairs' column indices, and refuses one that is faulty or past the limit."""
    indices = as_indices(pairs, pairs["index"], _NOT_A_PAIR)
    for position in np.flatnonzero(indices > limits.max_sparse_columns)[:1].tolist():
        raise TooLarge(
            f"Line {pairs['line'][position]}: the index {pairs['index'][position]:.30} is past the "
            f"limit of {limits.max_sparse_columns:,} columns for sparse rows."
        )
    return indices


def _checked_heads(words: pl.DataFrame, head: pl.Expr) -> pl.DataFrame:
    """Checks the words that `head` selects, the labels and the qids, and returns them as a frame of
    `row`, `is_qid` and `cell`.
    """
    is_qid, closes = pl.col("value").is_not_null(), pl.col("opens").shift(-1, fill_value=True)
    heads = words.with_columns(is_qid=is_qid, closes=closes).filter(head)
    labels, queries = heads.filter(~is_qid), heads.filter(is_qid)
    refuse_first(labels, ~labels["opens"], _NOT_A_PAIR)
    stray = labels["closes"] & ~labels["word"].str.contains(r"^[-+.,0-9eE]+$")
    refuse_first(labels, stray, "is neither a label nor a cell")
    refuse_first(queries, ~queries["row"].is_first_distinct(), "is the line's second qid")
    return heads.select("row", "is_qid", cell=pl.coalesce("value", "word"))


def _label_and_qid(heads: pl.DataFrame, rows: int) -> list[Column]:
    labels, queries = heads.filter(~pl.col("is_qid")), heads.filter("is_qid")
    columns = [_column("label", labels, rows)]
    return [*columns, _column("qid", queries, rows)] if len(queries) else columns


def _column(name: str, heads: pl.DataFrame, rows: int) -> Column:
    """Returns the labels or the qids as a column. It is text if any is not a number, as when a row
    has several labels: `1,4`.
    """
    text = pl.Series(name, [], pl.String).extend_constant(None, rows)
    text = text.scatter(heads["row"], heads["cell"])
    numbers = text.cast(pl.Float64, strict=False)
    if numbers.null_count() > text.null_count():
        return Column(name, "text", text=text)
    return number_column(name, numbers.to_numpy(), text)
