"""Reads a large request quickly, where its `data` is plain rows of numbers.

Parsing all the rows at once would make a Python object of every cell, and hold the GIL for seconds,
so they are parsed in pieces. Whenever anything is unusual, the caller parses the request in the
ordinary way, which also names any fault.
"""

import re
from itertools import chain

import numpy as np
import orjson

from kmeansd.tables.table import LARGEST_EXACT_INTEGER

PIECE_BYTES = 1 << 17

_OPENING = re.compile(rb'"data"[ \t\r\n]*:[ \t\r\n]*(\[)[ \t\r\n]*\[')
_COMMA = re.compile(rb"[ \t\r\n]*,")
_IN_A_ROW = b"0123456789.eE+-, \t\r\nnul"


def find_rows(body: bytes) -> slice | None:
    """Returns the span of bytes of the array of arrays that follows a key `data`, or None.

    The span ends at the last `]` before the next quote or `}`, so it is the complete array only if
    that holds no string or object. `read_rows` checks it.
    """
    opening = _OPENING.search(body, 0, 1 << 22)
    if not opening:
        return None
    start = opening.start(1)
    ends = [at for mark in (b'"', b"}") if (at := body.find(mark, start)) >= 0]
    return slice(start, body.rfind(b"]", start, min(ends, default=start)) + 1)


def read_rows(body: bytes, span: slice) -> np.ndarray | None:
    """Parses the span, a piece at a time, into a matrix with NaN for null. Returns None unless it
    is rows of one length, with only numbers and nulls.
    """
    start, last = span.start + 1, span.stop - 1
    blocks: list[np.ndarray] = []
    while True:
        stop = body.find(b"]", min(start + PIECE_BYTES, last), last) + 1 or last
        comma = _COMMA.match(body, stop, last)
        block = _read_piece(body[start : stop if comma else last])
        if block is None or (blocks and block.shape[1] != blocks[0].shape[1]):
            return None
        blocks.append(block)
        if not comma:
            return np.concatenate(blocks)
        start = comma.end()


def _read_piece(piece: bytes) -> np.ndarray | None:
    """Parses some rows, such as `[1,2],[3,4]`. Returns None if they are not plain rows of one
    length, or have a number so large that it may have been rounded.
    """
    brackets = piece.translate(None, _IN_A_ROW)
    count = len(brackets) // 2
    if not count or brackets != b"[]" * count:
        return None
    try:
        rows = orjson.loads(b"[%b]" % piece)
    except orjson.JSONDecodeError:
        return None
    if len(rows) != count or len(set(map(len, rows))) != 1 or not rows[0]:
        return None
    block = np.fromiter(chain.from_iterable(rows), np.float64, count * len(rows[0]))
    return None if (np.abs(block) >= LARGEST_EXACT_INTEGER).any() else block.reshape(count, -1)
