import random

import polars as pl

from kmeansd.tables.text.numbers import Cells, type_columns

SPELLINGS = ["1", "-0", "007", "987", "1.234", "-12.500", "0.5", "1e5", "1.234e-07", "9" * 20]


def facts(typed):
    columns = [(c.type, c.numbers.tobytes(), c.text.to_list(), c.fault) for c in typed.columns]
    return columns, typed.marks, typed.warnings


def test_a_table_read_at_one_go_is_as_if_read_column_by_column():
    draw = random.Random(0)
    for _ in range(100):
        rows, decimal = draw.randint(1, 3), draw.choice([None, "."])
        table = [Cells(name, pl.Series(draw.choices(SPELLINGS, k=rows))) for name in "ab"]
        # A spelling of an empty cell rules out the short way.
        surveyed = type_columns(table, decimal, "trust", empty=["none here"])
        assert facts(type_columns(table, decimal, "trust")) == facts(surveyed)
