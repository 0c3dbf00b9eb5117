"""Lists every warning that kmeansd can give. The spec and docs/warnings.md are made from it."""

from typing import TypedDict


class Notice(TypedDict):
    """An entry of `warnings`: a stable code for programs and a message for people."""

    code: str
    message: str


WARNINGS = {
    # Reading a file
    "encoding_guessed": "The file is not UTF-8, and its encoding was guessed. Set `encoding`.",
    "decimal_guessed": "A number such as `1.234` could be read in two ways. Set `decimal`.",
    "header_guessed": "The first rows could be names or data. Set `header` or `header_rows`.",
    "sheet_chosen": "The workbook has several sheets, and one was read. Set `sheet`.",
    "lines_skipped": "A title, a note, a repeated header, a row of units or a total was skipped.",
    "blank_rows": "Blank rows inside the table were skipped, and have no label. Set `blank_rows`.",
    "may_need_transpose": "The matrix seems to have a column for each item. Set `transpose`.",
    "keys_ignored": "A JSON file has keys beside its rows. A job's fields are not read from it.",
    "percentages": "Cells such as `50%` were read as fractions.",
    "flags_ignored": "Letters after numbers, as in Eurostat's `9 p`, were ignored.",
    "tabs_merged": "Rows had too many cells, so doubled tabs in them were read as one.",
    "read_differently": "`predict` read the rows with another decimal mark, header or sheet.",
    # Choosing columns and rows
    "columns_left_out": "Some columns were not clustered. The message names them and says why.",
    "rows_dropped": "Rows with an empty cell were left out, and their label is `null`.",
    "cells_filled": "Empty cells were given their column's mean, or its commonest value.",
    "categories_pooled": "A category has too many values, so its rarest count as one, `(other)`.",
    "similar_categories": "A category has values that differ only in case, spaces or a full stop.",
    "unseen_categories": "`predict` met a category's value that the job never saw.",
    "date_order_guessed": "A date such as `03/04/2025` was read with the month first.",
    "empty_labels": "Rows with no value in `label_column` count as one more class.",
    "ambiguous_ids": "Some ids are repeated or empty, so join the labels by `row` or `line`.",
    "id_column_chosen": "`prepare=auto` took a column for `id_column`, so it was not clustered.",
    "id_like_column": "A clustered column looks like an id. Name it as `id_column`.",
    "code_like_column": "A clustered column looks like a postcode, phone number, date or code.",
    "longitude_wraps": "Longitudes lie on both sides of 180°, which splits neighbours.",
    "coordinates_swapped": "The names in `geo_columns` say that the longitude was given first.",
    "null_island": "Under `prepare=auto`, places at latitude 0 and longitude 0 count as empty.",
    "odd_row": "The first or last row is unlike the others, and may be a header or a total.",
    "dominating_column": "One unscaled column has 90% or more of the variance. Set `normalize`.",
    "texts_cut": "Some texts are longer than the embedding reads, so only their beginnings count.",
    "embedding_fallback": "A default sentence model could not be had, so another way was used.",
    # Clustering
    "fewer_distinct_points": "There are fewer distinct rows than k, so each is a cluster.",
    "empty_clusters": "Some centers are nearest to no row.",
    "far_rows": "`prepare=auto` set `outlier_fraction`, so that a few far rows take no center.",
    "tiny_clusters": "A cluster has only a few rows, perhaps outliers. Set `outlier_fraction`.",
    "weak_structure": "The clusters that `k=auto` found do not all have gaps between them.",
    "k_at_edge": "The k that `auto` chose is the smallest or the largest that it tried.",
    "time_budget_spent": "The time budget ran out, so the same request may give another result.",
    "sampled_measure": "The silhouette, or on shards any measure, was estimated from a sample.",
    "undefined_measure": "A measure has no value for this clustering, and is `null`.",
    # Details
    "drift": "The rows given to `predict` are not distributed like the fitted ones.",
    "no_scores": "The fitted rows are gone, so the model has no scores and cannot detect drift.",
    "few_details": "A job on shards keeps no rows, so its labels have no runners-up or scores.",
}

_INTRODUCTION = """\
# Warnings

A job, a result, a dataset and `predict`'s JSON answer each have `warnings`: what was guessed, left
out or found doubtful. An entry has a `code` for programs and a `message` for people, which names
the rows or columns. Later releases may add codes.
"""


def warning(code: str, message: str) -> Notice:
    """Returns a notice. Raises KeyError if its code is not in `WARNINGS`."""
    if code not in WARNINGS:
        raise KeyError(f"{code!r} is not among the warnings in {__name__}.")
    return {"code": code, "message": message}


def warnings_table() -> str:
    """Returns the codes and their meanings as a Markdown table."""
    rows = (f"| `{code}` | {meaning} |" for code, meaning in WARNINGS.items())
    return "\n".join(["| code | meaning |", "|---|---|", *rows])


if __name__ == "__main__":
    print(_INTRODUCTION, warnings_table(), sep="\n")
