"""The steps of the pipeline that are only for `text_columns`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import warning
from kmeansd.options.clustering import CENTER_FIELDS
from kmeansd.pipeline.empty_cells import CELLS_FILLED, settle_empty_cells
from kmeansd.pipeline.rows import Rows
from kmeansd.prose.embedding import Embedded
from kmeansd.tables import Table
from kmeansd.tables.columns.categories import cells_of

LONGEST_TEXT = 100_000  # characters
_OTHER_COLUMNS = (
    *("columns", "category_columns", "geo_columns", "log_columns"),
    *("ordinal_columns", "date_columns", "empty_as_value"),
)


def check_text_fields(fields: Mapping[str, Any]) -> None:
    """Refuses the fields that do not go with `text_columns`, and `embedding` without it."""
    if not fields.get("text_columns"):
        if "embedding" in fields:
            detail = "embedding is for text_columns. Name one, or leave embedding out."
            raise Invalid(detail, "/embedding")
        return
    reasons = dict.fromkeys(_OTHER_COLUMNS, "no other column is clustered")
    reasons |= dict.fromkeys(CENTER_FIELDS, "each fit finds its own axes")
    reasons["normalize"] = "the embedding does the scaling"
    for name, reason in reasons.items():
        value = fields.get(name)
        if value is not None and len(value) and not (isinstance(value, str) and value == "none"):
            raise Invalid(f"With text_columns, {reason}. Leave out {name}.", f"/{name}")


def text_rows(
    table: Table,
    positions: Sequence[int],
    missing: str,
    weight_position: int | None = None,
    load_position: int | None = None,
) -> Rows:
    """Joins the columns at `positions` into a text for each row, which is yet to be embedded.

    Until then a column of zeros stands in for the points. A text is empty if all its cells are.
    """
    if table.sparse:
        raise Invalid("The job clustered texts. Send rows that are not sparse.", "/data")
    cells = pl.DataFrame({str(j): cells_of(table.columns[j]) for j in positions})
    texts = cells.select(pl.concat_str(pl.all(), separator="\n", ignore_nulls=True)).to_series()
    zeros = np.where((texts == "").to_numpy(), np.nan, 0)[:, None]
    fill = [0.0] if missing == "mean" else None
    rows, empty = settle_empty_cells(
        table, positions[:1], zeros, missing, fill, weight_position, load_position
    )
    for each in empty:
        if each.fate == CELLS_FILLED:
            fate = "Texts have no mean, so each was kept as a text with no words."
            rows.warnings.append(warning(CELLS_FILLED, f"{each.found(table.rows)} {fate}"))
        else:
            rows.warnings.append(each.warning(table.rows, has_categories=False))
    texts = texts if rows.kept is None else texts.gather(rows.kept)
    if cut := (texts.str.len_chars() > LONGEST_TEXT).sum():
        message = f"{cut:,} of {len(texts):,} texts were cut to {LONGEST_TEXT:,} characters."
        rows.warnings.append(warning("texts_cut", message))
    rows.texts = texts.str.head(LONGEST_TEXT).to_list()
    return rows


def take_points(rows: Rows, embedded: Embedded) -> None:
    """Gives rows of texts the points that their embedding made."""
    rows.points, rows.columns = embedded.points, embedded.embedding.columns
    rows.warnings = [*rows.warnings, *embedded.warnings]
