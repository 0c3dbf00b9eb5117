"""Tells a file's format from its content, and hands it to that format's reader."""

import re
import tempfile
from pathlib import Path

from kmeansd.base.errors import NoRows, TooLarge, Unreadable, Unsupported
from kmeansd.tables.arrangement import arranged
from kmeansd.tables.columns.conversion import apply_empty_values
from kmeansd.tables.formats.archives import ZIP, unpacked
from kmeansd.tables.formats.arff import read_arff
from kmeansd.tables.formats.columnar import read_arrow, read_parquet
from kmeansd.tables.formats.delimited import read_delimited
from kmeansd.tables.formats.excel import read_excel, unpacked_size
from kmeansd.tables.formats.isolated import read_isolated
from kmeansd.tables.formats.json_tables import read_json
from kmeansd.tables.formats.npy import read_npy
from kmeansd.tables.formats.sparse.detection import is_libsvm, is_matrix_market
from kmeansd.tables.formats.sparse.libsvm import read_libsvm
from kmeansd.tables.formats.sparse.matrix_market import read_matrix_market
from kmeansd.tables.formats.sparse.npz import holds_sparse_matrix, read_npz
from kmeansd.tables.options import ReadOptions, TableLimits
from kmeansd.tables.table import Table
from kmeansd.tables.text.encoding import TextFile, as_utf8
from kmeansd.tables.text.escapes import with_doubled_quotes

_HEAD_BYTES = 1 << 18
_XLS = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_PARQUET = re.compile(rb"PAR1[^ -~\t\r\n]|PAR1$")
_ARROW = re.compile(rb"ARROW1\0\0|\xff\xff\xff\xff")
_JSON = re.compile(rb'\s*(\{(?![0-9A-Fa-f]{8}-)|\[\s*([-\[\]{"0-9]|null|true|false|NaN|Inf|$))')
_NUMPY_VECTOR = re.compile(rb"\s*\[\s*[-0-9][^\s,\]]*[ ]+[-0-9]")
_WRAPPED_JSON = re.compile(rb'\s*+(```|//|/\*|#)[^\n]*+\s++[\[{]\s*+[\[{"]')
_ARFF = re.compile(rb"(?:\s*+%[^\n]*+)*+\s*+@(relation|attribute)\b", re.IGNORECASE)
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
_NOT_READ = {
    rb"BZh[1-9]1AY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"(?s).{257}ustar(\0| +\0)": "a tar archive",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded",
    rb"\x89HDF": "HDF5",
    rb"SQLite format 3\0": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
}
_READ = (
    "Send CSV, JSON, JSON Lines, .npy, Parquet, Arrow, Excel, ARFF, LIBSVM, Matrix Market or "
    "SciPy's .npz, plain, gzipped or zipped."
)
# The memory that an isolated reader may take for each byte of `max_bytes`, and for each byte of an
# unpacked workbook. A reader holds several forms of the data at once.
_MEMORY_PER_BYTE = 4
_MEMORY_PER_WORKBOOK_BYTE = 40


def read_table(
    path: Path | str, options: ReadOptions, limits: TableLimits, defaults: ReadOptions | None = None
) -> Table:
    """Reads a file in any format that kmeansd knows, compressed or not, and returns its table.

    The table may stay mapped to the file, which may then be unlinked but not rewritten.

    `defaults` are used where the reader would otherwise guess. Unlike `options`, they never
    overrule what the bytes show: that the file is JSON, say, or UTF-8.
    """
    path, defaults = Path(path), defaults or ReadOptions()
    if path.stat().st_size > limits.max_bytes:
        raise TooLarge(f"The file is larger than the limit of {limits.max_bytes:,} bytes.")
    with tempfile.TemporaryDirectory(prefix="kmeansd-read-") as folder:
        plain, compression = unpacked(path, limits, Path(folder))
        table = _read_plain(plain, options, defaults, limits, Path(folder))
    if compression:
        table.reading["compression"] = compression
    if options.decimal:
        table.reading["decimal"] = options.decimal
    apply_empty_values(table, options.with_defaults(defaults).empty_values)
    if not table.rows or not (table.columns or table.sparse):
        raise NoRows("The file has no rows.", "/data")
    limits.check_shape(table.rows, len(table.columns))
    return arranged(table, options.with_defaults(defaults), limits)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _read_plain(
    path: Path, options: ReadOptions, defaults: ReadOptions, limits: TableLimits, scratch: Path
) -> Table:
    """Reads an unpacked file: as the binary format that its first bytes show, or else as text."""
    head = _head(path)
    if head.startswith(b"\x93NUMPY"):
        return read_npy(path, limits)
    if head.startswith(ZIP) and holds_sparse_matrix(path):
        return read_npz(path, limits)
    memory = _MEMORY_PER_BYTE * limits.max_bytes
    if _PARQUET.match(head):
        reader, kind = read_parquet, "Parquet"
    elif _ARROW.match(head):
        reader, kind = read_arrow, "Arrow"
    elif head.startswith((_XLS, ZIP)):
        reader, kind = read_excel, "Excel"
        size = unpacked_size(path, limits) if head.startswith(ZIP) else path.stat().st_size
        memory = min(memory, _MEMORY_PER_WORKBOOK_BYTE * size)
    else:
        for signature, description in _NOT_READ.items():
            if re.match(signature, head):
                raise Unsupported(f"The file is {description}. {_READ}")
        return _read_text(path, options, defaults, limits, scratch)
    options = options.with_defaults(defaults)
    return read_isolated(reader, path, options, limits, kind=kind, memory=memory, scratch=scratch)


def _read_text(
    path: Path, options: ReadOptions, defaults: ReadOptions, limits: TableLimits, scratch: Path
) -> Table:
    """Converts a file to UTF-8, and reads it as the text format that its beginning shows."""
    text = as_utf8(path, options.encoding, scratch / "utf-8", defaults.encoding)
    head = _head(text.path)
    if _MARKUP.match(head):
        raise Unsupported(f"The file is HTML or XML, perhaps a web page saved by mistake. {_READ}")
    if _WRAPPED_JSON.match(head):
        raise Unreadable("The file is JSON under a comment or a Markdown fence. Remove that line.")
    if options.delimiter is None and is_matrix_market(head):
        table = read_matrix_market(text.path, limits)
    elif options.delimiter is None and is_libsvm(head):
        table = read_libsvm(text.path, head, options.with_defaults(defaults).label_weights, limits)
    elif options.delimiter is None and _JSON.match(head) and not _NUMPY_VECTOR.match(head):
        table = _read_json(text, limits)
    elif _ARFF.match(head):
        table = read_arff(text.path, limits)
    else:
        options = options.with_defaults(defaults)
        text = with_doubled_quotes(text, options.delimiter, scratch / "doubled-quotes")
        table = read_delimited(text, options, limits)
    table.reading["encoding"] = text.encoding
    table.warnings += text.warnings
    return table


def _read_json(text: TextFile, limits: TableLimits) -> Table:
    """Reads JSON. If that fails and the encoding was guessed, the error says to set `encoding`."""
    try:
        return read_json(text.path, limits)
    except Unreadable as error:
        if not text.warnings:
            raise
        # In the wrong encoding, half of a character can look like a backslash or a bracket.
        raise Unreadable(
            f"{error.detail} The file is not UTF-8, and was read as {text.encoding}. "
            "Set encoding to the file's own, such as cp932.",
            "/encoding",
        ) from None
