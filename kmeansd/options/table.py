"""The options that turn a file into a matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kmeansd.options.declaration import ON_SHARDS, option
from kmeansd.options.kinds import (
    LARGEST_COUNT,
    Choice,
    Either,
    Flag,
    Integer,
    Many,
    ManyOrNone,
    NamedLists,
    Number,
    Text,
)

NAME_OR_POSITION = Either(Text(), Integer(0))
DETECTED = "detected"


@dataclass(frozen=True)
class ReadingOptions:
    """Overrides of the reader's guesses. None leaves the choice to the reader."""

    delimiter: str | None = option(
        Text(16, "CHAR"),
        "For a text file: the character between cells, or `tab` or `space`.",
        in_words=DETECTED,
    )
    decimal: str | None = option(
        Choice(".", ","), "For a text file: the decimal mark.", in_words=DETECTED
    )
    encoding: str | None = option(
        Text(64), "For a text file: its encoding, such as `cp1252`.", in_words=DETECTED
    )
    header: bool | None = option(
        Flag(), "For a file: whether it has a row of column names.", in_words=DETECTED
    )
    sheet: str | int | None = option(
        NAME_OR_POSITION,
        "For a workbook: a sheet's name or 0-based position.",
        in_words="the first that holds a numeric table",
    )
    skip_rows: int | None = option(
        Integer(0, LARGEST_COUNT),
        "For a file: the lines or sheet rows to pass over before the header.",
        in_words=DETECTED,
    )
    header_rows: int | None = option(
        Integer(0, 20),
        "For a file: how many rows the header takes. Their cells are joined into names.",
        in_words=DETECTED,
    )
    empty_values: Sequence[str] | None = option(
        Many(Either(Text(metavar="TEXT"), Number(-1e308)), least=0),
        "More spellings of an empty cell, such as `withheld` or `-999`.",
    )
    blank_rows: str | None = option(
        Choice("skip", "keep"),
        "What a blank row of a file does. `skip` leaves it out of the labels; `keep` gives it the "
        "label `null`.",
        in_words="`skip`",
    )
    transpose: bool | None = option(
        Flag(), "Whether to cluster the columns of a matrix, not its rows.", in_words="`false`"
    )
    label_weights: bool | None = option(
        Flag(), "For LIBSVM: whether a line begins with `label:weight`.", in_words=DETECTED
    )


@dataclass(frozen=True)
class ColumnOptions:
    """The options that say which columns are clustered, and what the others are for."""

    prepare: str = option(
        Choice("none", "auto"),
        "`auto` sets aside ids and codes, finds categories, ranks and coordinates, takes logs of "
        "skewed columns, and scales columns whose units differ. A field that you give wins, and "
        "the job's `options` show its choices.",
        "none",
    )
    columns: Sequence[str | int] | None = option(
        Many(NAME_OR_POSITION),
        "The columns to cluster, by name or 0-based position.",
        in_words="the numeric ones",
        support=ON_SHARDS,
    )
    category_columns: Sequence[str | int] | None = option(
        ManyOrNone(NAME_OR_POSITION),
        "Columns to cluster as categories, whatever their type. They add to `columns`.",
    )
    geo_columns: Sequence[str | int] | None = option(
        ManyOrNone(NAME_OR_POSITION),
        "The latitude and then the longitude, in degrees, to cluster by distance over the globe. "
        "They add to `columns`.",
    )
    log_columns: Sequence[str | int] | None = option(
        ManyOrNone(NAME_OR_POSITION),
        "Skewed columns to cluster on a log scale, which takes zeros and negative values too. "
        "They add to `columns`.",
    )
    ordinal_columns: Mapping[str, Sequence[str]] | None = option(
        NamedLists(1000),
        'Columns of words that stand for ranks from 0, as in `{"risk": ["low", "mid", "high"]}`. '
        "They add to `columns`.",
        support=ON_SHARDS,
    )
    date_columns: Sequence[str | int] | None = option(
        ManyOrNone(NAME_OR_POSITION),
        "Columns of dates to cluster as days from 1970-01-01. They add to `columns`.",
        support=ON_SHARDS,
    )
    text_columns: Sequence[str | int] | None = option(
        ManyOrNone(NAME_OR_POSITION),
        "Columns of prose, joined, and clustered by their meaning. No other column is then "
        "clustered, and the result has `topics`.",
    )
    embedding: str | None = option(
        Text(),
        "How `text_columns` become numbers: `tf-idf`, or one of the operator's sentence models.",
        in_words="the first model that can be had, else `tf-idf`",
    )
    empty_as_value: Sequence[str | int] | None = option(
        ManyOrNone(NAME_OR_POSITION),
        "Category columns in which an empty cell is an answer, as with a box not ticked.",
    )
    weight_column: str | int | None = option(
        NAME_OR_POSITION, "A column of row weights. It is not clustered.", support=ON_SHARDS
    )
    load_column: str | int | None = option(
        NAME_OR_POSITION,
        "A column of what each row asks of its cluster, such as a demand. It is not clustered, "
        "and is no weight unless it is the `weight_column` too.",
    )
    label_column: str | int | None = option(
        NAME_OR_POSITION,
        "A column of known classes, for the measures. It is not clustered.",
        support=ON_SHARDS,
    )
    id_column: str | int | None = option(
        NAME_OR_POSITION,
        "A column of row names, returned with the labels. It is not clustered.",
        support=ON_SHARDS,
    )
    missing: str = option(
        Choice("drop", "mean", "error"),
        "What an empty cell does. `drop` leaves the row out with a warning and gives it the "
        "label `null`; `mean` fills in the column's mean, or a category's commonest value; "
        "`error` refuses the table.",
        "drop",
        support=ON_SHARDS,
    )
