"""Recognizes the formats of sparse matrices, which would otherwise be misread as tables."""

import io
import re
from collections.abc import Collection
from itertools import islice

_NUMBER = rb"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?"
_LIBSVM_LINE = re.compile(
    rb"(?:%b(?:,%b)*+)?(?:[ \t]++qid:[0-9]++)?((?:(?:^|[ \t]++)[0-9]++:(?:%b|(?i:nan)))*+)"
    % ((_NUMBER,) * 3)
)
_TIME = re.compile(rb"([01]?[0-9]|2[0-4]):[0-5][0-9](\.[0-9]+)?")
_SAMPLE_LINES = 50
_SURELY_WHOLE = 1 << 16


def is_matrix_market(head: bytes) -> bool:
    return head.lstrip().lower().startswith(b"%%matrixmarket")


def is_libsvm(head: bytes) -> bool:
    """Returns whether a file's first bytes look like LIBSVM, and not just like times such as 12:30.

    Half of the lines are enough. The rest may be faulty, and the reader is the one to say which.
    """
    if len(head) > _SURELY_WHOLE:  # Its last word may be cut short.
        head = head.rpartition(b" " if b"\n" not in head else b"\n")[0]
    uncommented = (line.partition(b"#")[0].strip() for line in io.BytesIO(head))
    lines = list(islice(filter(None, uncommented), _SAMPLE_LINES))
    matches = list(filter(None, map(_LIBSVM_LINE.fullmatch, lines)))
    if 2 * len(matches) < len(lines) or not (lines and re.match(_NUMBER, lines[0])):
        return False  # LIBSVM begins with a number, where a table may begin with a header.
    return not all(_TIME.fullmatch(pair) for match in matches for pair in match[1].split())


def is_npz(members: Collection[str]) -> bool:
    """Returns whether a zip archive with these members is a sparse matrix that SciPy saved."""
    return {"format.npy", "shape.npy", "data.npy"} <= {*members}
