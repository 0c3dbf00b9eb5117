"""Turns any text file into UTF-8 whose lines end in LF or CRLF."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kmeansd.base.errors import Unreadable, Unsupported
from kmeansd.base.notices import Notice, warning

_CHUNK = 1 << 18
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_HIVE_LINE = re.compile(rb"(?=[^\n]*[!-~])[^\x01\n]*+\x01")
# In East Asian code pages, a character's second byte may be an ASCII sign.
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]*(?:[\x80-\xff][@\[-`{-~]?[A-Za-z]*)+")
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]


@dataclass
class TextFile:
    """A file that is ready to read as UTF-8. `encoding` is what the original was written in, and
    `newlines` counts its line ends. Only a file that `has_backslash` may hold escapes.
    """

    path: Path
    encoding: str
    newlines: int
    has_backslash: bool
    warnings: list[Notice] = field(default_factory=list)


def as_utf8(path: Path, encoding: str | None, copy: Path, likely: str | None = None) -> TextFile:
    """Returns the file itself if it is clean UTF-8 already, and otherwise a rewrite of it at
    `copy`.

    A byte order mark overrules the caller's `encoding`. With neither, a file that is not Unicode is
    tried in the `likely` encoding, and failing that in a guessed code page, with a warning.
    """
    head = next(_chunks(path), b"")
    encoding = _marked_encoding(head) or (encoding and codecs.lookup(encoding).name)
    encoding = encoding or _wide_encoding(head)
    if not encoding and _is_binary(head):
        raise _not_text()
    if encoding in (None, "utf-8") and (clean := _if_clean(path)):
        return clean
    chosen = encoding or "utf-8"
    try:
        return _rewrite(path, chosen, copy)
    except Unreadable as error:
        if encoding or error.pointer != "/encoding":
            raise
    if likely and not likely.startswith("utf"):
        with suppress(Unreadable):
            return _rewrite(path, likely, copy)
    guess = _code_page(path)
    text = _rewrite(path, guess, copy)
    message = f"The file is not UTF-8, and was read as {guess}. If names look wrong, set encoding."
    text.warnings.append(warning("encoding_guessed", message))
    return text


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk


def _is_binary(head: bytes) -> bool:
    """Returns whether a file's first bytes have more control characters than text does.

    Hive separates cells with the first of them, and the items within a cell with the next two.
    """
    if _HIVE_LINE.match(head):
        head = head.translate(None, b"\x01\x02\x03")
    return len(_CONTROL.findall(head)) > len(head) // 100


def _not_text() -> Unsupported:
    return Unsupported(
        "The file is not text, and is not .npy, Parquet, Arrow or Excel either. "
        "If it is text in an unusual encoding, set encoding."
    )


def _marked_encoding(head: bytes) -> str | None:
    """Returns the encoding that a byte order mark declares, if the file begins with one."""
    return next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)


def _wide_encoding(head: bytes) -> str | None:
    """Recognizes UTF-16 or UTF-32 that has no byte order mark, and returns None for anything else.

    Digits and delimiters have zero bytes in those encodings, at offsets that tell them apart.
    """
    if b"\0" not in head:
        return None
    zeros = tuple(2 * head[start::4].count(0) > len(head[start::4]) for start in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _if_clean(path: Path) -> TextFile | None:
    """Returns the file as it is, or None if it needs rewriting: it is not valid UTF-8,
    or has a byte order mark, a zero byte or a CR without an LF.
    """
    decoder = codecs.getincrementaldecoder("utf-8")()
    newlines, previous, has_backslash = 0, b"", False
    for chunk in _chunks(path):
        if b"\0" in chunk or (not previous and chunk.startswith(codecs.BOM_UTF8)):
            return None
        if not chunk.isascii() or decoder.getstate()[0]:
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                return None
        codes = np.frombuffer(chunk, np.uint8)
        is_newline = codes == ord("\n")
        if previous == b"\r" and not is_newline[0]:
            return None
        if b"\r" in chunk and ((codes[:-1] == ord("\r")) > is_newline[1:]).any():
            return None
        newlines += int(np.count_nonzero(is_newline))
        previous, has_backslash = chunk[-1:], has_backslash or b"\\" in chunk
    if decoder.getstate()[0] or previous == b"\r":
        return None
    return TextFile(path, "utf-8", newlines, has_backslash)


def _rewrite(path: Path, encoding: str, copy: Path) -> TextFile:
    """Decodes the file, and writes it to `copy` as UTF-8 with LF line ends and no byte order marks.

    Raises Unreadable if it is not valid in `encoding`, or holds a zero character.
    """
    decoder = codecs.getincrementaldecoder(encoding)()
    newlines, held, has_backslash = 0, "", False
    with path.open("rb") as source, copy.open("wb") as target:
        while True:
            chunk = source.read(_CHUNK)
            try:
                text = held + decoder.decode(chunk, final=not chunk)
                # A CR at the end may be the first half of a CRLF.
                whole = max(len(text.rstrip("\r")), len(text) - 2) if chunk else len(text)
                text, held = text[:whole].replace("\ufeff", ""), text[whole:]
                # Python's csv module, on Windows, is known for writing CR CR LF.
                text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
                target.write(text.encode())
            except UnicodeError as error:
                line = newlines + chunk.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise Unreadable(
                    f"Line {line} is not valid {encoding}. Set encoding to the file's own.",
                    "/encoding",
                ) from None
            if "\0" in text:
                line = newlines + text.count("\n", 0, text.index("\0")) + 1
                raise Unreadable(
                    f"Line {line} holds a zero byte: the file is damaged, or not text."
                )
            newlines += text.count("\n")
            has_backslash = has_backslash or "\\" in text
            if not chunk:
                return TextFile(copy, encoding, newlines, has_backslash)


def _code_page(path: Path) -> str:
    """Guesses the code page of a file that is not UTF-8.

    A wrong guess can change names, but not numbers: digits are ASCII in every code page.
    """
    guess = guess_code_page(next(chunk for chunk in _chunks(path) if not chunk.isascii()))
    undefined = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
    return guess or ("latin-1" if any(map(undefined.search, _chunks(path))) else "cp1252")


def guess_code_page(sample: bytes) -> str | None:
    """Guesses the code page of text in a script such as Cyrillic or Japanese. Returns None if the
    text seems to be in a Latin alphabet, or no code page fits.
    """
    from charset_normalizer import from_bytes

    words = b" ".join(_NON_ASCII_WORD.findall(re.sub(rb"[A-Za-z]{40,}", b"a", sample))[:2000])
    # Latin alphabets have an accent here and there. In other scripts, whole words are not ASCII.
    if re.search(rb"[\x80-\xff]{3}", words):
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        if best is not None:
            return codecs.lookup(best.encoding).name
    return None
