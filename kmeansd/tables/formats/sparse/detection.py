"""Recognizes the formats of sparse matrices, which would otherwise be misread as tables."""

import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

_NUMBER = rb"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?"
_LIBSVM_LINE = re.compile(
    rb"(?:%b(?:,%b)*+)?(?:[ \t]++qid:[0-9]++)?((?:(?:^|[ \t]++)[0-9]++:(?:%b|(?i:nan)))*+)"
    % ((_NUMBER,) * 3)
)
_WEIGHT = re.compile(rb"^(%b):%b(?=[ \t]++(?:qid|[0-9]++):)" % (_NUMBER, _NUMBER))
_COUNTS = re.compile(rb"([0-9]{1,18})(?:[ \t]++[0-9]++){1,2}[ \t\r]*+\n")
_TIME = re.compile(rb"([01]?[0-9]|2[0-4]):[0-5][0-9](\.[0-9]+)?")
_SAMPLE_LINES = 50
_SURELY_WHOLE = 1 << 16


def is_matrix_market(head: bytes) -> bool:
    return bool(re.match(rb"\s*+(%%matrixmarket|%++ *+matrixmarket\s++matrix\s)", head, re.I))


def is_libsvm(head: bytes) -> bool:
    """Returns whether a file's first bytes look like LIBSVM, and not just like times such as 12:30.

    Half of the lines are enough. The rest may be faulty, and the reader is the one to say which.
    """
    lines = list(islice(_lines(head), _SAMPLE_LINES))
    found = (
        _LIBSVM_LINE.fullmatch(x) or _LIBSVM_LINE.fullmatch(_WEIGHT.sub(rb"\1", x)) for x in lines
    )
    matches = list(filter(None, found))
    if 2 * len(matches) < len(lines) or not (lines and re.match(_NUMBER, lines[0])):
        return False  # LIBSVM begins with a number, where a table may begin with a header.
    return not all(_TIME.fullmatch(pair) for match in matches for pair in match[1].split())


def promised_rows(head: bytes) -> int | None:
    """Returns the rows that a LIBSVM file claims, if it opens with a line of counts: its rows, its
    columns and perhaps its labels.
    """
    counts = _COUNTS.match(head)
    return int(counts[1]) if counts else None


def has_label_weights(head: bytes) -> bool:
    """Returns whether a LIBSVM file's lines begin with XGBoost's `label:weight`, and not a cell.

    They do if some first pair cannot be a cell: it has no index, or precedes a qid. They also do if
    the indices rise along every line, except that some first pair is out of order.
    """
    out_of_order = repeated = several = False
    for line in _lines(head):
        first, *rest = (word.partition(b":") for word in line.split())
        if not first[1] or first[0] == b"qid":
            continue
        if not first[0].isdigit() or (rest and rest[0][0] == b"qid"):
            return bool(_WEIGHT.match(line))
        label, *indices = (float(word[0]) for word in (first, *rest) if word[0].isdigit())
        if indices != sorted(set(indices)):
            return False
        out_of_order |= bool(indices) and label >= indices[0]
        repeated |= [label] == indices[:1]
        several |= len(indices) > 1
    # Two pairs in falling order may just be cells that nobody sorted.
    return repeated or (out_of_order and several)


def _lines(head: bytes) -> Iterator[bytes]:
    """Yields the lines of a file's first bytes that are not blank, without their comments."""
    if len(head) > _SURELY_WHOLE:  # Its last word may be cut short.
        head = head.rpartition(b" " if b"\n" not in head else b"\n")[0]
    return filter(None, (line.partition(b"#")[0].strip() for line in io.BytesIO(head)))


def is_npz(members: Collection[str]) -> bool:
    """Returns whether a zip archive with these members is a sparse matrix that SciPy saved."""
    return {"format.npy", "shape.npy", "data.npy"} <= {*members}
