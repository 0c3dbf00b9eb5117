"""Random tables in random dialects are read back exactly, with no options."""

import gzip
import random
from dataclasses import dataclass

import numpy as np
import pytest

from tests.tables.support import read

WORDS = ["alpha", "New York", "Zoë", 'say "hi"', "a,b", "a;b", "Room 12", "x|y"]
NAMES = ["width", "Größe", "mass (g)", "p,q", "a;b", "rate", "depth 2"]


@dataclass
class Dialect:
    delimiter: str
    decimal: str
    groups: str
    quote_all: bool
    padding: str
    empty: str

    def number(self, value):
        if value is None:
            return self.empty
        text = f"{value:,}" if self.groups else repr(value)
        return text.translate({ord(","): self.groups, ord("."): self.decimal})

    def line(self, cells):
        def field(cell):
            if self.quote_all or '"' in cell or self.delimiter in cell or not cell:
                return '"' + cell.replace('"', '""') + '"'
            return cell + self.padding

        return (self.delimiter + self.padding).join(map(field, cells))


def random_dialect(rng):
    decimal = rng.choice("..,")
    return Dialect(
        delimiter=rng.choice(",;\t| "),
        decimal=decimal,
        groups=rng.choice(["", "", "", "\xa0", "'", "," if decimal == "." else "."]),
        quote_all=rng.random() < 0.2,
        padding=rng.choice(["", "", " "]),
        empty=rng.choice(["", "NA", "?", "nan"]),
    )


def random_column(rng, rows, dialect):
    kind = rng.choice(["count", "measure", "price", "tiny"])
    draw = {
        # Beside no fraction, a count of 1,234 would rightly be asked about.
        "count": lambda: rng.randrange(-999, 999 if dialect.groups else 10**7),
        "measure": lambda: rng.gauss(0, 10 ** rng.randrange(7)),
        "price": lambda: rng.randrange(10**8) / 100,
        "tiny": lambda: rng.gauss(0, 1e-9),
    }[kind]
    return [None if row > 1 and rng.random() < 0.05 else draw() for row in range(rows)]


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(10))
def test_random_tables_in_random_dialects(batch):
    for seed in range(batch * 30, batch * 30 + 30):
        check_round_trip(seed)


def check_round_trip(seed):
    rng = random.Random(seed)
    dialect, rows = random_dialect(rng), rng.choice([3, 8, 30, 30, 250])
    columns = [random_column(rng, rows, dialect) for _ in range(rng.randint(2, 5))]
    columns[0] = [0.25 if value is None else value for value in columns[0]]  # no row is blank
    written = [[dialect.number(value) for value in column] for column in columns]
    if rng.random() < 0.5:
        words = [rng.choice(WORDS) for _ in range(rows)]
        position = rng.randint(0, len(columns))
        columns.insert(position, words)
        written.insert(position, words)
    names = rng.sample(NAMES, len(columns)) if rng.random() < 0.7 else None

    lines = [dialect.line(cells) for cells in zip(*written, strict=True)]
    if rng.random() < 0.2:
        lines.insert(rng.randrange(rows), "")
    if names:
        lines = [
            *rng.choice([[], [], ["Report"], ["Report 2024", ""]]),
            dialect.line(names),
            *lines,
        ]
    newline = rng.choice(["\n", "\r\n", "\r"])
    text = newline.join(lines) + newline * rng.randrange(3)
    content = text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    table = read(gzip.compress(content) if rng.random() < 0.2 else content)

    context = f"seed {seed}, {dialect}, {table.reading}:\n{text[:300]}"
    assert len(table.columns) == len(columns), context
    assert [c.name for c in table.columns] == names if names else not table.named, context
    for found, expected in zip(table.columns, columns, strict=True):
        if isinstance(expected[0], str):
            assert found.text.to_list() == expected, context
        else:
            np.testing.assert_array_equal(found.numbers, np.array(expected, float), context)
