r"""Rewrites unusual quoting in the usual way: the `\"` of Spark and R, and Hive's bare quotes."""

import mmap
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from kmeansd.tables.options import CTRL_A
from kmeansd.tables.text.encoding import TextFile

_DOUBLING = rb'"(?:[^"]++|"")*+"'
_ESCAPING = rb'"(?:[^"\\]++|\\(?s:.))*+"'
_ESCAPE = re.compile(rb'\\(["\\])')
_HIVE_CELL_IN_QUOTES = re.compile(rb'(?<![^\x01\n])"[^\x01\r\n]*+')
_DELIMITERS = ",;|\t "
_HEAD_BYTES = 1 << 16


def with_doubled_quotes(text: TextFile, delimiter: str | None, copy: Path) -> TextFile:
    r"""Returns the file itself, or a rewrite of it at `copy` in which a cell's own quotes are `""`.

    A file is rewritten only if, read as usual, some quote neither opens nor closes a cell. So a
    cell such as `"C:\temp\"` stays as it is.
    """
    with text.path.open("rb") as file:
        is_hive = CTRL_A.encode() in file.readline(_HEAD_BYTES) and delimiter in (None, CTRL_A)
        if not (is_hive or text.has_backslash):
            return text
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            between = CTRL_A if is_hive else _DELIMITERS + (delimiter or "")
            if content.find(b'"' if is_hive else b'\\"') < 0 or _fits(_DOUBLING, content, between):
                return text
            escapes = _fits(_ESCAPING, content, between)
            if not (escapes or is_hive):
                return text
            with copy.open("wb") as target:
                lines = iter(content.readline, b"")
                quoted = (_HIVE_CELL_IN_QUOTES.sub(_quoted, line) for line in lines)
                target.writelines(_without_escapes(content) if escapes else quoted)
    return replace(text, path=copy)


def _fits(cell: bytes, content: mmap.mmap, delimiters: str) -> bool:
    """Returns whether every quote belongs to a whole cell that matches the pattern `cell`."""
    borders = re.escape(f"{delimiters}\r\n".encode())
    pattern = rb'(?:[^"]++|(?<![^%b])%b(?![^%b]))*+' % (borders, cell, borders)
    return bool(re.fullmatch(pattern, content))


def _without_escapes(content: mmap.mmap) -> Iterator[bytes]:
    """Yields the content a part at a time, with the escapes inside quoted cells undone."""
    for part in re.finditer(rb'[^"]{1,65536}+|' + _ESCAPING, content):
        yield _ESCAPE.sub(_unescaped, part[0]) if part[0].startswith(b'"') else part[0]


def _unescaped(escape: re.Match[bytes]) -> bytes:
    return b'""' if escape[1] == b'"' else escape[1]


def _quoted(cell: re.Match[bytes]) -> bytes:
    """Returns a cell that begins with a quote as a quoted cell, unless it is one already."""
    return cell[0] if re.fullmatch(_DOUBLING, cell[0]) else b'"%b"' % cell[0].replace(b'"', b'""')
