r"""Turns the `\"` that Spark and R write for a quote inside a cell into the usual `""`."""

import mmap
import re
from dataclasses import replace
from pathlib import Path

from kmeansd.tables.text.encoding import TextFile

_DOUBLING = rb'"(?:[^"]++|"")*+"'
_ESCAPING = rb'"(?:[^"\\]++|\\(?s:.))*+"'
_ESCAPE = re.compile(rb'\\(["\\])')
_BORDERS = ",;|\t\x01\r\n "


def with_doubled_quotes(text: TextFile, delimiter: str | None, copy: Path) -> TextFile:
    r"""Returns the file itself, or a rewrite of it at `copy` if it escapes its quotes.

    It does only if that reading makes every quote open or close a cell, and the usual one does not.
    So a cell such as `"C:\temp\"` stays as it is.
    """
    if not text.has_backslash:
        return text
    with text.path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
        borders = re.escape((_BORDERS + (delimiter or "")).encode())

        def is_quoted_by(cell: bytes) -> bool:
            pattern = rb'(?:[^"]++|(?<![^%b])%b(?![^%b]))*+' % (borders, cell, borders)
            return bool(re.fullmatch(pattern, content))

        if content.find(b'\\"') < 0 or is_quoted_by(_DOUBLING) or not is_quoted_by(_ESCAPING):
            return text
        with copy.open("wb") as target:
            target.writelines(
                _ESCAPE.sub(_unescaped, part[0]) if part[0].startswith(b'"') else part[0]
                for part in re.finditer(rb'[^"]{1,65536}+|' + _ESCAPING, content)
            )
    return replace(text, path=copy)


def _unescaped(escape: re.Match[bytes]) -> bytes:
    return b'""' if escape[1] == b'"' else escape[1]
