"""Unpacks gzip files, and zip archives that hold one table."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

from kmeansd.base.errors import Unreadable, Unsupported
from kmeansd.tables.formats.excel import WORKBOOK_PARTS
from kmeansd.tables.formats.sparse.detection import is_npz
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import quote_all

GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
# zipfile cannot bound what one read of bzip2 or LZMA expands to.
BOUNDED_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_CHUNK = 1 << 18
_LAYERS = 2  # a .gz file that a client compressed again in transit
_DAMAGED_ZIP = "The zip archive or Excel file is damaged or cut short."
_HIDDEN = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|Thumbs\.db$)|/$")
_ABOUT = re.compile(r"(?i)(^|/)(readme|licen[cs]e|index$)|\.(md|pdf|html?|names)$")


def unpacked(path: Path, limits: TableLimits, scratch: Path) -> tuple[Path, str | None]:
    """Unpacks the file into `scratch`, and returns the result's path and "gzip" or "zip".

    A file that is not compressed comes back as it is, with None. So does a workbook or a sparse
    .npz: these are zip archives, but have readers of their own.
    """
    compression = None
    for layer in range(_LAYERS):
        target = scratch / f"unpacked-{layer}"
        with path.open("rb") as file:
            magic = file.read(len(ZIP))
        if magic.startswith(GZIP):
            _gunzip(path, target, limits)
            path, compression = target, "gzip"
        elif magic == ZIP and _unzip(path, target, limits):
            path, compression = target, "zip"
    return path, compression


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, limits: TableLimits) -> None:
    """Copies the stream to `target`, and raises TooLarge before it passes the limit on bytes."""
    with target.open("wb") as file:
        while chunk := source.read(_CHUNK):
            limits.check_bytes(file.tell() + len(chunk))
            file.write(chunk)


def _gunzip(path: Path, target: Path, limits: TableLimits) -> None:
    try:
        with gzip.open(path) as source:
            _copy(source, target, limits)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise Unreadable("The gzip data is damaged or cut short.") from None


def _unzip(path: Path, target: Path, limits: TableLimits) -> bool:
    """Extracts the archive's table to `target`. Returns False, and extracts nothing, for a workbook
    or a sparse .npz.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if not WORKBOOK_PARTS.isdisjoint(archive.namelist()) or is_npz(archive.namelist()):
                return False
            with archive.open(_only_table(archive)) as source:
                _copy(source, target, limits)
    except (zipfile.BadZipFile, EOFError, zlib.error, UnicodeError, NotImplementedError):
        raise Unreadable(_DAMAGED_ZIP) from None
    return True


def _only_table(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """Returns the archive's one file, not counting hidden files and documents such as a README.

    It raises an error if there is not just one, or if it cannot be read safely.
    """
    files = [member for member in archive.infolist() if not _HIDDEN.search(member.filename)]
    files = [member for member in files if not _ABOUT.search(member.filename)] or files
    if len(files) != 1:
        names = quote_all([member.filename for member in files]) or "no file"
        raise Unsupported(f"The zip archive holds {names}. Send just the file with the table.")
    if files[0].header_offset < 0:  # zipfile would seek there
        raise Unreadable(_DAMAGED_ZIP)
    if files[0].flag_bits & 1 or files[0].compress_type not in BOUNDED_COMPRESSIONS:
        raise Unsupported(
            "The zip archive is encrypted, or compressed otherwise than with deflate. "
            "Send the file inside it."
        )
    return files[0]
