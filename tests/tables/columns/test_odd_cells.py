"""Damaged amounts, dates and ranks are read or refused, and never raise anything else."""

import os
import random
from contextlib import suppress

import numpy as np
import pytest

from kmeansd.base.errors import InputError
from kmeansd.tables import table_from_json
from tests.tables.support import LIMITS, learned

TRIALS = int(os.environ.get("TEST_ODD_TABLES", 40))
KINDS = [
    ["€1.2M", "€536K", "(€3,400.50)", "€7bn"],
    ["72 kg", "64,2 kg", "1 200 kg", "80"],
    ["45%", "0.5%", "-3 %", "100%"],
    ["2025-03-04", "Mar 4, 2025", "04/03/25", "2025-03-04T10:00:00+05:30", "45731", "202503"],
    ["Agree", "Strongly agree", "Disagree", "Neutral"],
    ["18-29", "30-44", "45+", "$500-$1k", "under 18", "4 - Good"],
]
PIECES = [*"-+.,/: %€$eEkM0()\u00a0\u0663\n\"'", "9" * 400, "1e999", "NaN", "Feb 30", "0000"]
REQUESTS = [
    {"prepare": "auto"},
    {"prepare": "auto", "columns": ["x", "cell"]},
    {"columns": ["cell"]},
    {"log_columns": ["cell"]},
    {"date_columns": ["cell"]},
    {"ordinal_columns": {"cell": KINDS[4]}},
]


def odd_table(draw, cells):
    def damaged(cell):
        cut = draw.randint(0, len(cell))
        return cell[:cut] + draw.choice(PIECES) + cell[cut + draw.randint(0, 2) :]

    share, chosen = draw.choice([0, 0.05, 0.5]), draw.sample(cells, draw.randint(1, len(cells)))
    column = [damaged(c) if draw.random() < share else c for c in draw.choices(chosen, k=16)]
    return table_from_json([{"x": n % 5 / 2, "cell": c} for n, c in enumerate(column)], LIMITS)


@pytest.mark.slow
def test_odd_cells_give_finite_rows_or_a_refusal():
    read = 0
    for seed in range(TRIALS):
        draw = random.Random(seed)
        cells, fields = draw.choice(KINDS), draw.choice(REQUESTS)
        print(seed)
        with suppress(InputError):
            _, recipe, rows = learned(odd_table(draw, cells), **fields)
            read += 1
            assert np.isfinite(rows.points).all()
            assert np.isfinite(recipe.rows_of(odd_table(draw, cells)).points).all()
    assert read > TRIALS / 5
