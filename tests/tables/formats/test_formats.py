import bz2
import contextlib
import gzip
import io
import pickle
import random
import tracemalloc
import zipfile

import numpy as np
import pytest

from kmeansd.base.errors import InputError, TooLarge, Unreadable, Unsupported
from kmeansd.tables import TableLimits, parse_json_request, table_to_bytes
from tests.tables.damage import damaged
from tests.tables.support import matrix_of, read


def is_read(content, **options):
    """False for a clean refusal. Any other exception is the failure."""
    with contextlib.suppress(InputError):
        parse_json_request(content)
    try:
        table = read(content, **options)
        table.describe()
        table_to_bytes(table)
        points = matrix_of(table).points
        assert np.isfinite(points.data if table.sparse else points).all()
    except InputError as error:
        error.detail.encode()
        return False
    return True


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Reading `.npy`")
@pytest.mark.parametrize("seed", range(4))
def test_random_and_damaged_bytes_raise_only_input_errors(seed):
    rng = random.Random(seed)
    assert {is_read(damaged(rng)) for _ in range(250)} == {True, False}


@pytest.mark.filterwarnings("ignore:Reading `.npy`")
def test_any_reading_options_on_damaged_bytes_raise_only_input_errors():
    rng = random.Random(0)
    choices = {
        "skip_rows": [0, 1, 3],
        "header_rows": [0, 1, 2, 3],
        "empty_values": [["1"], ["a", "x"]],
    }

    def options():
        return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.5}

    assert {is_read(damaged(rng), **options()) for _ in range(300)} == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize(
    "magic", [b"ARROW1\0\0", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", b"PK\x03\x04"]
)
def test_noise_behind_a_signature_is_unreadable(magic):
    with pytest.raises(Unreadable):
        read(magic + random.Random(0).randbytes(2000))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (pickle.dumps([1]), "pickle"),
        (bz2.compress(b"1,2"), "bzip2"),
        (b"<!DOCTYPE html><p>1,2", "HTML"),
        (bytes(range(256)), "not text"),
    ],
)
def test_other_formats_are_named(content, name):
    with pytest.raises(Unsupported, match=name):
        read(content)


def test_a_gzip_bomb_is_refused_in_little_memory():
    bomb = gzip.compress(b"1,2\n" * 250_000) * 4000
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge, match="expands"):
            read(bomb)
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()


def test_gzip_cut_short_is_not_read_in_part():
    with pytest.raises(Unreadable, match="cut short"):
        read(gzip.compress(b"1,2\n" * 1000)[:-8])


@pytest.mark.parametrize("row", ["1,2,3\n", "1 2 3\n", "[1,2,3]\n"])
def test_limits_are_exact(row):
    assert read(row * 300, TableLimits(max_rows=300, max_columns=3)).rows == 300
    for limits in ({"max_rows": 299}, {"max_columns": 2}, {"max_bytes": len(row) * 300 - 1}):
        with pytest.raises(TooLarge):
            read(row * 300, TableLimits(**limits))


def test_an_endless_line_is_refused():
    with pytest.raises(TooLarge, match="line is longer"):
        read(b"1," * 4_000_000)


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def saved_npz(save, array):
    file = io.BytesIO()
    save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        zipped(**{"d/": "", "d/t.csv": "1,2\n", "__MACOSX/d/._t.csv": "x", "README.txt": "Hello"}),
        zipped(t=gzip.compress(b"[[1, 2]]")),
        saved_npz(np.savez, np.array([[1, 2]])),
    ],
    ids=["csv", "json", "npz"],
)
def test_a_zip_of_one_table_is_read(content):
    assert matrix_of(content).points.tolist() == [[1, 2]]


def test_a_zip_whose_directory_is_misplaced_is_unreadable():
    with pytest.raises(Unreadable, match="damaged"):
        read(zipped(t="1,2")[:-6] + b"\xff\xff\0\0\0\0")


def test_a_zip_of_two_tables_or_of_too_much_is_refused():
    with pytest.raises(Unsupported, match="holds 'train', 'test'"):
        read(zipped(train="1,2", test="3,4"))
    with pytest.raises(TooLarge, match="expands"):
        read(zipped(t="1,2\n" * 1000), TableLimits(max_bytes=1000))


@pytest.mark.parametrize(
    "content", ["1 9:30\n2 17:05\n", "% made by hand\n1\n2\n", "1 a:5\n2 b:6\n"]
)
def test_a_table_that_resembles_a_sparse_format_is_read(content):
    assert matrix_of(content).points.tolist() == [[1], [2]]
