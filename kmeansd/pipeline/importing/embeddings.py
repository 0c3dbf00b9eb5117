"""Checks the embedding of an imported model of texts."""

from typing import Any

from kmeansd.base.embedding_names import TF_IDF
from kmeansd.base.errors import Invalid
from kmeansd.options.kinds import Number, Text
from kmeansd.pipeline.importing.checks import Check, anything, fields, list_of, numbers, text
from kmeansd.pipeline.limits import Limits
from kmeansd.prose import projection

_MOST_DIMENSIONS = 16_384


def embedding_check(columns: int, limits: Limits) -> Check:
    """Returns the check of the record of an embedding that gives rows of `columns` columns."""

    def check_name(name: Any) -> None:
        try:
            limits.check_embedding(Text().read(name))
        except Invalid as error:
            raise Invalid(error.detail, "") from None

    def check(record: Any) -> None:
        fields({"name": check_name, "terms": list_of(text, distinct=True)}, others=anything)(record)
        terms = len(record["terms"])
        rest = {"name": anything, "terms": anything, "idf": numbers(terms, least=1, most=100)}
        if record["name"] != TF_IDF:
            rest |= _projection_checks(record, terms, columns)
        elif terms + 1 != columns:  # The last column is for a text with none of them.
            raise Invalid(f"The centers call for {columns - 1} terms.", "/terms")
        fields(rest)(record)

    return check


def _projection_checks(record: Any, terms: int, columns: int) -> dict[str, Check]:
    """Returns the checks of a sentence model's fields. Its `axes` say what shape the rest have."""
    axes = list_of(list_of(anything, 1, projection.MEANING_AXES), 1, _MOST_DIMENSIONS)
    fields({"axes": axes}, others=anything)(record)
    dimensions, meaning = len(record["axes"]), len(record["axes"][0])
    shapes = {
        "mean": [dimensions],
        "axes": [dimensions, meaning],
        "pulls": [terms + 1, meaning],
        "wording": [terms + 1, columns - meaning - 1],
    }
    arrays = {name: numbers(*shape, least=-2, most=2) for name, shape in shapes.items()}
    return {"weights": Text(64).read, "usual_miss": Number(0, 1).read, **arrays}
