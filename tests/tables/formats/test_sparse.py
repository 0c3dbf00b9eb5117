import gc
import gzip
import io
import zipfile

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from kmeansd.base.errors import InputError, Invalid, TooLarge, Unreadable, Unsupported
from kmeansd.tables import TableLimits, table_from_bytes, table_to_bytes
from kmeansd.tables.formats.sparse import words
from tests.tables.support import codes, matrix_of, read, recipe_of

ROWS = np.array([[1.5, 0, 0, -2], [0, 0, 0, 0], [0, 0, 3e-5, 4]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"
SYMMETRIC = BANNER.replace("general", "symmetric")
WIDE = 600
ARFF = (
    "@relation r\n@attribute kind {a,b}\n"
    + "".join(f"@attribute w{j} numeric\n" for j in range(WIDE))
    + "@data\n"
)


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def libsvm(rows, **options):
    return written(lambda file: dump_svmlight_file(rows, np.arange(rows.shape[0]), file, **options))


def npz(**changes):
    arrays = dict(np.load(io.BytesIO(written(sparse.save_npz, sparse.csr_array(ROWS)))))
    return written(np.savez, **arrays | changes)


def rows_of(content, **selection):
    points = matrix_of(content, **selection).points
    assert sparse.issparse(points)
    return points.toarray().tolist()


FILES = {
    "libsvm from 0": libsvm(ROWS, comment="made by hand"),
    "libsvm from 1": libsvm(ROWS, zero_based=False, query_id=[7, 7, 8]),
    "matrix market": written(scipy.io.mmwrite, sparse.coo_array(ROWS)),
    **{
        f"npz {form}": written(sparse.save_npz, sparse.coo_array(ROWS).asformat(form))
        for form in ("csr", "csc", "coo", "bsr", "dia")
    },
}


@pytest.mark.parametrize("name", FILES)
def test_what_others_write_is_read_and_stored_sparse(name, monkeypatch):
    monkeypatch.setattr(words, "_CHUNK_BYTES", 7)
    assert rows_of(FILES[name]) == rows_of(gzip.compress(FILES[name])) == ROWS.tolist()
    assert rows_of(table_from_bytes(table_to_bytes(read(FILES[name])))) == ROWS.tolist()


@pytest.mark.parametrize("form", [sparse.coo_array, np.array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_symmetries(form, symmetry):
    square = np.arange(16.0).reshape(4, 4) % 7
    square = {"general": square, "symmetric": square + square.T}.get(symmetry, square - square.T)
    points = matrix_of(written(scipy.io.mmwrite, form(square), symmetry=symmetry)).points
    assert sparse.coo_array(points).toarray().tolist() == square.tolist()


def test_a_pattern_holds_ones():
    content = "%%MatrixMarket matrix coordinate pattern symmetric\r\n%\r\n2 2 2\r\n2 1\r\n2 2"
    assert rows_of(content) == [[0, 1], [1, 1]]


def test_a_symmetric_file_may_give_the_upper_side(monkeypatch):
    monkeypatch.setattr(words, "_CHUNK_BYTES", 3)
    assert rows_of(SYMMETRIC + "2 2 2\n1 1 5\n1 2 3\n") == [[5, 3], [3, 0]]
    with pytest.raises(Unreadable, match="Line 5"):
        read(SYMMETRIC + "2 2 3\n1 2 3\n1 1 5\n2 1 3\n")


def test_cells_of_a_diagonal_that_lie_outside_the_matrix_are_not_its_cells():
    offsets = [2**31 - 1, -(2**31), -2, 3]
    content = npz(format="dia", data=np.arange(1.0, 21).reshape(4, 5), offsets=offsets)
    assert rows_of(content) == [[0, 0, 0, 19], [0, 0, 0, 0], [11, 0, 0, 0]]


@pytest.mark.parametrize(
    "content",
    [
        "0 2:5",
        "# about\n" * 60 + "0 2:5\n",
        "0 1:nan\n0 2:nan\n0 2:5\n",
        "0 2:5" + " 1:0.0" * 50_000,
    ],
    ids=["no line end", "long comment", "nan", "long line"],
)
def test_libsvm_is_recognized(content):
    assert rows_of(content) == [[0, 5]]


def test_a_libsvm_label_is_a_column_that_is_not_clustered():
    content = "+1 3:1 1:2 3:4 # repeats add up\n-1\n\n-1\tqid:2\t2:5\r\n"
    matrix = matrix_of(content, label_column="label", weight_column="x2", id_column="qid")
    assert (matrix.columns, codes(matrix)) == (["x1", "x3"], ["ambiguous_ids"])
    assert matrix.points.toarray().tolist() == [[2, 5], [0, 0], [0, 0]]
    assert (matrix.classes.tolist(), matrix.weights.tolist()) == ([1, 0, 0], [0, 0, 5])
    assert matrix.ids == ["", "", "2"]
    assert rows_of(content, columns=["x3", "label"]) == [[5, 1], [0, -1], [0, -1]]
    assert matrix_of("1,2 0:1\n3 1:1\n0:4\n", id_column="label").ids == ["1,2", "3", ""]


def test_wide_arff_stays_sparse_with_its_names_classes_and_gaps():
    content = ARFF + "{0 b, 1 2}\n{2 ?, 600 7}\n{2 6}\n"
    matrix = matrix_of(content, label_column="kind")
    assert (matrix.points.shape, matrix.points.nnz, matrix.columns[-1]) == ((2, WIDE), 2, "w599")
    assert (matrix.kept.tolist(), matrix.classes.tolist()) == ([0, 2], [1, 0])
    table = read(content)
    assert rows_of(table, columns=["w1", WIDE], missing="mean") == [[0, 0], [3, 7], [6, 0]]
    with pytest.raises(Invalid, match="Row 2, column 'w1': the cell is empty"):
        matrix_of(table, missing="error")


def test_sparse_rows_are_not_advised_categories_which_they_cannot_have():
    table = read(ARFF + "{0 b, 1 2}\n{2 6}\n")
    (notice,) = matrix_of(table).warnings
    assert notice["message"].endswith("Left out: 'kind' (text).")
    with pytest.raises(Invalid, match=r"is not a number\.$"):
        matrix_of(table, columns=["kind"])


def test_a_request_that_overlaps_anothers_pause_leaves_the_garbage_collector_on(monkeypatch):
    table = read(FILES["npz csr"])
    # The other thread ends its pause just after this one has looked.
    monkeypatch.setattr(gc, "isenabled", lambda: False)
    matrix_of(table)
    monkeypatch.undo()
    assert gc.isenabled()


def lying_npz():
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(npz())) as source, zipfile.ZipFile(content, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"(4,), }     ", b"(400000,), }"))
    return content.getvalue()


FAULTS = [
    ("0 1:1\n0 1:2\n\n0 -3:1\n", Unreadable, "Line 4: '-3:1' is not an index"),
    ("0 1:1\n0 1:2\n0 2:x\n", Unreadable, "Line 3: '2:x'"),
    ("0 1:1\n0 1:2 7\n0 1:2\n", Unreadable, "Line 2: '7'"),
    ("0 1:1\n0 99999999999999999999999:1\n", TooLarge, "Line 2: .* past the limit"),
    ("0 1:1\n0 1:2\n0 2:1e999\n", Invalid, "Row 3, column 'x2': inf"),
    ("0 1:1\n0 1:2\nEND\n", Unreadable, "Line 3: 'END' is neither"),
    ("0 qid:1 1:1\n0 qid:1 qid:2 1:2\n", Unreadable, "Line 2: 'qid:2' is the line's second"),
    (SYMMETRIC + "2 2 3\n1 1 1\n2 1 3\n1 2 3\n", Unreadable, "Line 5: .* across the diagonal"),
    (SYMMETRIC.replace("sym", "skew-sym") + "2 2 1\n1 1 3\n", Unreadable, "Line 3: .* on the diag"),
    (BANNER + "2 2 2\n1 1 1\n3 1 1\n", Unreadable, "Line 4: '3' is not a row from 1 to 2"),
    (BANNER + "2 2 1\n1 0 1\n", Unreadable, "Line 3: '0' is not a column"),
    (BANNER + "2 2 3\n1 1 1\n", Unreadable, "Line 2 promises 3 entries, but .* after 1"),
    (BANNER + "2 2 1\n1 1 1\n2 2 1\n", Unreadable, "Line 2 promises 1 entries, but line 4"),
    (BANNER + "2 2 1\n1 1\n", Unreadable, "Line 3 has 2 numbers"),
    (BANNER + "2 -2 1\n", Unreadable, "Line 2 must give the rows, columns, entries"),
    (BANNER + "2 99999999999 1\n1 1 1\n", TooLarge, "columns"),
    (BANNER + "99999999999 2 1\n1 1 1\n", TooLarge, "rows"),
    (BANNER + "2 2 99999999999\n1 1 1\n", TooLarge, "expands"),
    (SYMMETRIC + "2 3 0\n", Unreadable, "Line 2: .* is square"),
    (BANNER.replace("real", "complex") + "1 1 0\n", Invalid, "complex"),
    (BANNER.replace("coordinate", "array") + "9999999 499\n1\n", TooLarge, "expands"),
    (ARFF + "{1 1}\n{601 1}\n", Unreadable, "Line 605"),
    (ARFF + "{1 one}\n", Unreadable, "Line 604: 'one' is not a number"),
    (npz(indices=np.array([0, 3, 2, 9])), Invalid, "damaged"),
    (npz(indptr=np.array([0, 9, 0, 4])), Invalid, "damaged"),
    (npz(indptr=np.array([0, 2, 2, 3])), Unreadable, "does not count all"),
    (npz(format="bsr", shape=[7, 9], data=np.ones((4, 2, 2))), Invalid, "blocks do not divide"),
    (npz(format="dia", data=np.ones((1, 4)), offsets=[2**32]), Unreadable, "far outside"),
    (npz(format="dia", data=np.ones((1, 4)), offsets=[0.5]), Unreadable, "offsets.npy"),
    (npz(indices=np.array([0, 3, 2, 2.5])), Unreadable, "whole numbers"),
    (npz(shape=np.array([3, 10**12])), TooLarge, "columns"),
    (npz(shape=np.array([4, 4])), Unreadable, "damaged"),
    (npz(data=np.array([1, 2, 3, None])), Unsupported, "pickled"),
    (lying_npz(), Unreadable, "400,000 values"),
]


@pytest.mark.parametrize(("content", "error", "message"), FAULTS, ids=[f[2] for f in FAULTS])
def test_faults(content, error, message):
    with pytest.raises(error, match=message):
        matrix_of(read(content, TableLimits(max_columns=500)))


@pytest.mark.parametrize("name", ["libsvm from 1", "matrix market", "npz csr"])
def test_a_damaged_file_is_read_or_refused(name):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(40):
        content = bytearray(FILES[name])
        content[rng.integers(len(content))] = rng.choice(list(b"09-:. \n%e\xff"))
        try:
            matrix_of(bytes(content))
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("job", "new", "expected", "warned"),
    [
        ("libsvm from 0", "0 1:5\n", [0, 5, 0, 0], False),
        ("libsvm from 1", "0 1:5\n", [5, 0, 0, 0], False),
        ("libsvm from 1", "0 0:7 4:5 900:7\n", [0, 0, 0, 5], True),
        ("npz csr", "0 2:5\n", [0, 5, 0, 0], False),
        ("npz csr", "0 0:5\n", [5, 0, 0, 0], False),
        ("libsvm from 1", BANNER + "1 4 1\n1 3 5\n", [0, 0, 5, 0], False),
    ],
)
def test_new_rows_take_the_jobs_columns(job, new, expected, warned):
    matrix = recipe_of(FILES[job]).rows_of(read(new))
    assert (matrix.points.toarray().tolist(), bool(matrix.warnings)) == ([expected], warned)


def test_new_rows_that_state_another_width_are_refused():
    with pytest.raises(Invalid, match="fitted on 4 columns, but the new rows have 5"):
        recipe_of(FILES["npz csr"]).rows_of(read(BANNER + "1 5 0\n"))
