"""The options of an export, besides its format."""

from dataclasses import dataclass

from kmeansd.options.declaration import option
from kmeansd.options.kinds import Choice, Text


@dataclass(frozen=True)
class ExportOptions:
    """Each of these is a parameter of the export routes, and a keyword of `Fit.export`."""

    table: str = option(
        Text(),
        "For `sql`: the table to select from, such as `orders` or `shop.orders`.",
        "data",
    )
    dialect: str = option(
        Choice("duckdb", "postgres", "sqlite", "bigquery", "snowflake", "spark"),
        "For `sql`: the database that will run it.",
        "duckdb",
    )
    column_prefix: str | None = option(
        Text(50, "TEXT"),
        "For `sql`: what goes before the name of the column `cluster`.",
        in_words="nothing",
    )
