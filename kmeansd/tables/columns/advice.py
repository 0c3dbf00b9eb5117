"""Warns about columns and rows that are valid, but probably not what the caller wants."""

from collections.abc import Container, Iterator, Sequence
from itertools import islice

import numpy as np

from kmeansd.base import globe
from kmeansd.base.attributes import Attributes
from kmeansd.base.notices import Notice, warning
from kmeansd.tables.columns import kinds
from kmeansd.tables.table import Column, quote

_MOST_COLUMNS_NAMED = 5
_FEWEST_OTHER_ROWS = 3
_CLEARING_ROWS = 100
_MOST_SUMMARY_ROWS = 4
_NEAR_DEGREES = 20


def advise(
    points: np.ndarray,
    kept: np.ndarray | None,
    columns: Sequence[Column],
    scaled: bool,
    attributes: Attributes | None,
    *,
    notations: Container[str] = (),
    automatic: bool = False,
) -> list[Notice]:
    """Returns warnings about columns that are not measurements, a column that outweighs the others,
    and odd rows at either end.

    `points` was made from the table's `columns`, and `kept` numbers its rows if any were dropped.
    `scaled` says that the columns will be normalized, so that none can outweigh the others. The
    columns in `notations` are known to be measurements. `automatic` says that `prepare=auto` is on.
    """
    numbers = points[:, : len(attributes.numbers)] if attributes else points
    or_prepare = "" if automatic else ", or set prepare to 'auto'"
    if len(numbers) < 3 or not numbers.size:
        return []
    step = kinds.sample_step(*numbers.shape)
    sample = numbers[::step].astype(np.float64)
    with np.errstate(all="ignore"):
        doubts = _not_measurements(sample, columns, step, notations, or_prepare)
        notices = list(islice(doubts, _MOST_COLUMNS_NAMED))
        if not scaled and len(numbers) >= kinds.FEWEST_ROWS and len(columns) > 1:
            variances = (attributes.with_logs(sample) if attributes else sample).var(axis=0)
            if attributes:
                variances = np.append(variances, _variances(points[::step], attributes))
            names = [each.name for each in columns[: sample.shape[1]]]
            notices += _dominating(variances, names, automatic)
    return notices + _odd_rows(numbers, kept)


def _not_measurements(
    sample: np.ndarray, columns: Sequence[Column], step: int, known: Container[str], or_prepare: str
) -> Iterator[Notice]:
    """Yields a warning for each column that looks like an id, a code, or longitudes that wrap
    around. `step` is the spacing of the sample's rows, and the `known` columns are passed over.
    """
    # Columns of small fractions can be none of these, and one pass rules them all out, which
    # matters in a wide table.
    whole, large = (sample == np.floor(sample)).all(axis=0), np.abs(sample).max(axis=0) > 90
    for j in np.flatnonzero(whole | large).tolist():
        if columns[j].name in known:
            continue
        column, values, name = columns[j], sample[:, j], quote(columns[j].name)
        kind = kinds.code_kind(column.name, values, column.text)
        is_id = len(columns) > 1 and kinds.is_id(column.name, values, step)
        if is_id or (kind in (None, kinds.AN_ID) and j == 0 and kinds.begins_with_id(sample.T)):
            yield warning(
                "id_like_column",
                f"Column {name} looks like an id, and is being clustered. "
                f"If it is one, name it as id_column{or_prepare}.",
            )
        elif kind:
            field = "date_columns" if kind == kinds.A_DATE else "category_columns"
            yield warning(
                "code_like_column",
                f"Column {name} looks like {kind}, and is being clustered as a quantity. "
                f"If it is not one, leave it out of columns, {'' if or_prepare else 'or '}name it "
                f"in {field}{or_prepare}.",
            )
        elif kinds.is_longitude(column.name, values) and _wraps_around(values):
            yield warning(
                "longitude_wraps",
                f"Column {name} has longitudes on both sides of the meridian at which they wrap "
                "around, so neighbours across it count as far apart. Name the latitude and the "
                f"longitude in geo_columns{or_prepare}.",
            )


def _wraps_around(longitudes: np.ndarray) -> bool:
    """Returns whether the longitudes lie close on both sides of the meridian where they wrap."""
    across = longitudes.min() + 360 - longitudes.max()
    return bool(across < _NEAR_DEGREES and across < np.diff(np.sort(longitudes)).max())


def _odd_rows(points: np.ndarray, kept: np.ndarray | None) -> list[Notice]:
    """Returns warnings about first or last rows that are unlike the rest.

    This catches a header or a total that the reader's rules did not recognize.
    """
    notices: list[Notice] = []
    if len(points) <= _FEWEST_OTHER_ROWS:
        return []
    for end, row, others in [("first", 0, points[1:]), ("last", len(points) - 1, points[:-1])]:
        with np.errstate(all="ignore"):
            oddity = _oddity(points[row].astype(np.float64), others, points[1:-1])
        if oddity:
            number = (row if kept is None else kept[row]) + 1
            remedy = "set header or skip_rows, or remove it" if end == "first" else "remove it"
            message = f"The {end} row (row {number:,}) {oddity}. If it is not data, {remedy}."
            notices.append(warning("odd_row", message))
    if not notices and (count := _summary_rows(points)):
        message = f"One of the last {count} rows is the sum of those above them, like a total."
        notices.append(warning("odd_row", f"{message} If they are not data, remove them."))
    return notices


def _summary_rows(points: np.ndarray) -> int | None:
    """Returns how many rows at the end seem to be summaries, one of them a total, or None.

    A total may have an average or the like beside it. Then neither is alone at the end, and
    `_oddity` misses both.
    """
    for count in range(2, min(_MOST_SUMMARY_ROWS, len(points) - _FEWEST_OTHER_ROWS - 1) + 1):
        above = points[:-count]
        highest = above[:: max(1, len(above) // _CLEARING_ROWS)].max(axis=0)
        for row in points[-count:]:
            beyond = len(row) > 1 and (row > highest).all()
            if beyond and np.allclose(above.sum(axis=0, dtype=np.float64), row, rtol=1e-3):
                return count
    return None


def _oddity(row: np.ndarray, others: np.ndarray, middle: np.ndarray) -> str | None:
    """Returns how an end row stands out from the `others`, as words for a warning, or None.

    `middle` is all the rows but the first and the last.
    """
    # A sample shows nearly every row to be ordinary, which spares passes over all the others.
    sample = others[:: max(1, len(others) // _CLEARING_ROWS)]
    outside = (row < sample.min(axis=0)) | (row > sample.max(axis=0))
    if 2 * outside.sum() >= len(row):
        adds_up = outside & np.isclose(others.sum(axis=0, dtype=np.float64), row, rtol=1e-3)
        if 2 * adds_up.sum() > len(row) or adds_up.sum() > 1:
            return "is the sum of the others, like a total"
        # With a header at one end and a total at the other, neither must hide the other.
        rest = middle if len(middle) >= kinds.FEWEST_ROWS else others
        low, high = rest.min(axis=0), rest.max(axis=0)
        ranges_away = 2 + 8 / len(rest)  # a few rows may lie close together by chance
        far = (np.maximum(low - row, row - high) > ranges_away * (high - low)) & (high > low)
        if 2 * far.sum() >= len(row):
            return "is far from all the others"
    spread = sample.std(axis=0)
    central = len(row) > 1 and (abs(row - sample.mean(axis=0)) < spread / 2).all()
    if central and (abs(row - others.mean(axis=0, dtype=np.float64)) < spread / 40).all():
        return "is the mean of the others, like an average"
    return None


def _variances(rows: np.ndarray, attributes: Attributes) -> list[float]:
    """Returns what each category, and then the location, adds to the rows' variance, unscaled."""
    shares = (np.bincount(codes) / len(rows) for codes in attributes.codes(rows).T)
    variances = [attributes.category_weight / 2 * (1 - (own**2).sum()) for own in shares]
    if attributes.geo:
        degrees = rows[:, len(attributes.numbers) : attributes.first_category]
        variances.append(globe.to_space(degrees).var(axis=0).sum())
    return variances


def _dominating(variances: np.ndarray, names: list[str], automatic: bool) -> list[Notice]:
    """Returns a warning if one column has nearly all of the variance.

    `names` are those of the first variances, the plain numbers. Only these may be warned about.
    """
    top = int(variances[: len(names)].argmax())
    others = np.delete(variances, top)
    share = variances[top] / variances.sum()
    # Of two columns, one often has 90% by chance, so it must also be five times as wide.
    if not (others.any() and share >= 0.9 and variances[top] >= 25 * others.mean()):
        return []
    return [
        warning(
            "dominating_column",
            f"Column {quote(names[top])} holds {share:.1%} of the variance, so it all "
            "but decides the clusters. If the columns have different units, set normalize to "
            "'z-score' or 'min-max'" + ("." if automatic else ", or prepare to 'auto'."),
        )
    ]
