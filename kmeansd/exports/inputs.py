"""Describes how `predict` reads each clustered column, in terms that SQL and ONNX can render.

Throughout, NaN stands for a cell that leaves its row without a label.
"""

import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import isfinite, nan
from typing import Literal

from kmeansd.base.attributes import EMPTY
from kmeansd.base.errors import Invalid
from kmeansd.base.notations import Dates, Ranks
from kmeansd.pipeline.model import Model
from kmeansd.tables.columns.attributes import DEGREES
from kmeansd.tables.columns.categories import POOLED, meaning_of
from kmeansd.tables.columns.matrix import LARGEST
from kmeansd.tables.columns.ranks import NO_OPINION
from kmeansd.tables.text.spelling import EMPTY_MARKS, PADDING

_TRUTHS = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Input:
    """One clustered column, and the number that each of its cells stands for.

    A cell is looked up in `by_text`, `by_lower_case` and `by_number`, in that order. If it is in
    none, then in a column of words it is `other`, and in any other column it is its own value.
    """

    name: str
    # A "spelled" number may be held as a boolean or as text.
    kind: Literal["number", "spelled", "date", "rank", "category"]
    empty: float  # what an empty cell stands for
    by_text: Mapping[str, float] = field(default_factory=dict)
    by_lower_case: Mapping[str, float] = field(default_factory=dict)
    by_number: Mapping[float, float] = field(default_factory=dict)
    other: float = nan
    largest: float = float(LARGEST)  # the greatest magnitude that is accepted
    dates: Dates | None = None  # how a column of dates writes them

    @property
    def of_words(self) -> bool:
        return self.kind in ("rank", "category")


def inputs_of(model: Model) -> list[Input]:
    """Returns an `Input` for each of the model's columns, in their order."""
    recipe, attributes = model.recipe, model.codebook.attributes
    if model.embedding_name:
        raise Invalid(
            "A model of text_columns cannot be exported as sql or onnx, which would lack its "
            "embedding. Use format json, or call predict.",
            "/format",
        )
    if recipe is None:
        return [Input(name, "number", nan) for name in model.columns]
    categories = attributes.categories if attributes else {}
    degrees = dict(zip(attributes.geo if attributes else (), DEGREES.values(), strict=False))
    spellings = [*(recipe.reading.empty_values or ()), *recipe.empty_words]
    words, numbers = _empty_values(spellings, recipe.reading.decimal)
    spelled = _spelled_columns(model)
    inputs = []
    for position, name in enumerate(recipe.columns):
        empty = float(recipe.fill[position]) if recipe.fill else nan
        if name in recipe.empty_as_value:
            empty = _code_of(EMPTY, categories[name])
        column = Input(
            name,
            "number",
            empty,
            by_lower_case=dict.fromkeys(words, empty),
            by_number=dict.fromkeys(numbers, empty),
        )
        notation = recipe.notations.get(name)
        if name in categories or notation:
            as_empty = dict.fromkeys(map(str.lower, recipe.empty_words), empty)
            column = replace(column, by_lower_case={**column.by_lower_case, **as_empty})
        if name in categories:
            column = _as_category(column, categories[name])
        elif isinstance(notation, Ranks):
            column = _as_ranks(column, notation.words)
        elif isinstance(notation, Dates):
            column = replace(_as_spelled(column, {"nat": empty}), kind="date", dates=notation)
        elif name in spelled:
            column = _as_spelled(column, _TRUTHS)
        elif words:  # Only a column of text can hold them.
            column = _as_spelled(column, {})
        inputs.append(replace(column, largest=degrees.get(name, column.largest)))
    return inputs


def _empty_values(spellings: Sequence[str], decimal: str | None) -> tuple[list[str], list[float]]:
    """Splits `empty_values` into the words, in lower case, and the numbers."""
    words, numbers = [], []
    for spelling in map(str, spellings):
        number = nan
        with suppress(ValueError):
            number = float(spelling.replace(decimal or ".", "."))
        if isfinite(number):
            numbers.append(number)
        else:
            words.append(spelling.strip(PADDING).lower())
    return words, numbers


def _spelled_columns(model: Model) -> set[str]:
    """Returns the names of the columns of numbers that may be held as booleans or as text."""
    recipe, codebook = model.recipe, model.codebook
    assert recipe is not None
    if not recipe.of_numbers or codebook.encoder.unit_rows:
        return set(recipe.converted)
    # A frame of numbers lists all its columns, but a boolean's centers lie between 0 and 1.
    from_half = abs(codebook.encoder.decode_centers(codebook.centers) - 0.5).max(axis=0)
    return {name for name, far in zip(recipe.columns, from_half, strict=True) if far < 0.51}


def _as_spelled(column: Input, words: Mapping[str, float]) -> Input:
    marks = dict.fromkeys(sorted(EMPTY_MARKS), column.empty)
    return replace(column, kind="spelled", by_lower_case={**marks, **words, **column.by_lower_case})


def _as_ranks(column: Input, words: list[str]) -> Input:
    ranks = {word.strip(): float(rank) for rank, word in enumerate(words)}
    lower_case = _in_both_forms({word.lower(): rank for word, rank in ranks.items()})
    meanings = {meaning_of(word): rank for word, rank in ranks.items()}
    numbers = {number: rank for number, rank in meanings.items() if isinstance(number, float)}
    # SQLite lowers only ASCII, so the usual cases of any other word are listed too.
    cased = {
        spelling: rank
        for word, rank in lower_case.items()
        for spelling in usual_cases(word)
        if not word.isascii()
    }
    listed = {
        spelling: rank
        for spelling, rank in (cased | _in_both_forms(ranks)).items()
        if spelling.lower() not in column.by_lower_case  # `empty_values` win over ranks.
        and meaning_of(spelling) not in column.by_number
    }
    spelled = _as_spelled(column, dict.fromkeys(NO_OPINION, column.empty) | lower_case)
    return replace(spelled, kind="rank", by_text=listed, by_number={**numbers, **column.by_number})


def _as_category(column: Input, values: list[str]) -> Input:
    codes = {value: float(code) for code, value in enumerate(values)}
    meanings = {meaning_of(v): code for v, code in codes.items() if v not in (POOLED, EMPTY)}
    numbers = {number: code for number, code in meanings.items() if isinstance(number, float)}
    truths = {word: meanings[word] for word in _TRUTHS if word in meanings}
    # Among words, `NA` is a value like any other.
    marks = sorted(EMPTY_MARKS) if len(numbers) + len(truths) == len(meanings) else []
    return replace(
        column,
        kind="category",
        by_text={"": column.empty, **_in_both_forms(codes)},
        by_lower_case={**dict.fromkeys(marks, column.empty), **truths, **column.by_lower_case},
        by_number={**numbers, **column.by_number},
        other=_code_of(POOLED, values),
    )


def _code_of(value: str, values: list[str]) -> float:
    """Returns a value's code, or else the pooled value's, or else one past the last, for unseen."""
    return float(next((values.index(v) for v in (value, POOLED) if v in values), len(values)))


def usual_cases(word: str) -> list[str]:
    """Returns a lower-case word in each case that it is likely to be written in."""
    return [word, word.upper(), word.capitalize(), word.title(), word.replace("nan", "NaN")]


def _in_both_forms(codes: Mapping[str, float]) -> dict[str, float]:
    """Lists each text decomposed and composed, since ONNX and most SQL cannot normalize it."""
    forms: tuple[Literal["NFD", "NFC"], ...] = ("NFD", "NFC")
    return {unicodedata.normalize(f, text): code for f in forms for text, code in codes.items()}
