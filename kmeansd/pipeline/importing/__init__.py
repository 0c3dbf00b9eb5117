"""Reads an exported model that may come from anywhere.

The kernels, the plots and the exports take a model on trust, so each field is checked here first:
its type, its range, and that it agrees with the others. A field that is added to a model's record
or to a result needs its check here, or no model that has it can be imported.
"""

from typing import Any, get_args

import numpy as np
import orjson

from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid, Unsupported
from kmeansd.base.log_scale import LEAST_KNEE
from kmeansd.base.notations import DateNumbers
from kmeansd.engine import Codebook
from kmeansd.engine.algorithms import OBJECTIVES
from kmeansd.engine.details.baseline import Baseline
from kmeansd.options import Option, ReadingOptions, declared
from kmeansd.options.kinds import LARGEST_COUNT, Choice, ClusterNames, Integer, Number, Text
from kmeansd.pipeline import recipe
from kmeansd.pipeline.exported import FORMAT, FORMAT_NAME, KEPT_OPTIONS, ExportedModel
from kmeansd.pipeline.importing.checks import (
    LARGEST,
    Check,
    anything,
    by_name,
    fields,
    flag,
    list_of,
    numbers,
    one_of,
    or_null,
    refuse,
    text,
    whole,
    within,
)
from kmeansd.pipeline.importing.embeddings import embedding_check
from kmeansd.pipeline.importing.reports import method_name, profile_check, result_check
from kmeansd.pipeline.limits import NO_LIMITS, Limits, check_limit
from kmeansd.tables import ReadOptions
from kmeansd.tables.columns.categories import MOST_KEPT
from kmeansd.tables.columns.choice import ROLES

_POSITION = whole(0, LARGEST_COUNT)
_NAMES = list_of(text, distinct=True)


def imported(document: Any, limits: Limits = NO_LIMITS) -> ExportedModel:
    """Checks the parsed JSON form of a model, and returns the model. Nothing in it is run.

    Raises Invalid, with a pointer to the field at fault, or Unsupported for a later format.
    """
    try:
        _check_document(document, limits)
        exported = ExportedModel.from_record(document)
        _check_reported_centers(exported)
        exported.to_json()
    except Invalid as error:
        where = f" at {error.pointer}" if error.pointer else ""
        raise Invalid(f"The model cannot be used{where}. {error.detail}", error.pointer) from None
    except orjson.JSONEncodeError:
        raise Invalid("The model cannot be used. Its values nest too deeply.", "") from None
    return exported


def _check_document(document: Any, limits: Limits) -> None:
    head = {"format": Choice(FORMAT_NAME).read, "format_version": whole(FORMAT, LARGEST_COUNT)}
    fields(head, others=anything)(document)
    if (version := document["format_version"]) > FORMAT:
        raise Unsupported(
            f"The model is in format {version}, from a newer kmeansd. Upgrade kmeansd."
        )
    fields({"model": lambda record: _check_model(record, limits)}, others=anything)(document)
    record = document["model"]
    attributes = Attributes.from_dict(record.get("attributes"))
    k = len(record["centers"])
    width = len(attributes.columns if attributes else record["centers"][0])
    rest = {
        "result": result_check(k, width, limits),
        "options": fields({}, {name: _option(each) for name, each in KEPT_OPTIONS.items()}),
        "select_by": or_null(method_name),
        "profile": or_null(profile_check(k)),
    }
    fields({**head, "model": anything, **rest})(document)


def _check_model(record: Any, limits: Limits) -> None:
    """Checks a `Model`'s record. Its centers and attributes say what shape the rest must have."""
    outline = {"centers": list_of(_nonempty_list, 1)}
    fields(outline, {"attributes": _check_attributes}, others=anything)(record)
    attributes = Attributes.from_dict(record.get("attributes"))
    k = len(record["centers"])
    encoded = attributes.encoded_columns if attributes else len(record["centers"][0])
    columns = len(attributes.names) if attributes else encoded
    check_limit("centers", "k is", k, "max_k", limits.max_k)
    if columns > limits.max_columns:  # Only a fit of sparse rows can be this wide.
        widest = "max_columns" if attributes else "max_sparse_columns"
        check_limit("centers", "Their columns are", columns, widest, getattr(limits, widest))
        cells, most = k * encoded, limits.max_center_cells
        check_limit("centers", "Their numbers are", cells, "max_center_cells", most)

    scaled = attributes.first_category + bool(attributes.geo) if attributes else encoded
    scaling = {"offset": numbers(scaled), "spread": numbers(scaled, least=0)}
    largest = float(np.finfo(np.float32).max) if record.get("dtype") == "float32" else LARGEST
    metrics = _metrics_for(attributes)
    recipe_check = _recipe_check(columns, attributes, limits)
    required = {
        "dtype": Choice("float32", "float64").read,
        "centers": numbers(k, encoded, least=-largest, most=largest),
        "metric": Choice(*metrics).read,
        "scaling": or_null(fields(scaling, {} if attributes else {"tf_idf": flag})),
        "recipe": recipe_check if attributes else or_null(recipe_check),
    }
    clusters = one_of(list(map(str, range(k))), f"a cluster's number, from 0 to {k - 1}")
    optional = {
        "attributes": anything,
        "cluster_names": by_name(ClusterNames.name.read, clusters),
        "baseline": or_null(lambda baseline: _check_baseline(baseline, Codebook.from_dict(record))),
        "outlier_distance": or_null(Number(0, LARGEST).read),
    }
    fields(required, optional)(record)


def _check_baseline(record: Any, codebook: Codebook) -> None:
    try:
        Baseline.from_dict(record, codebook)  # It has its own checks, which a saved fit needs too.
    except ValueError as error:
        raise Invalid(str(error), "") from None


def _nonempty_list(value: Any) -> None:
    if not (isinstance(value, list) and value):
        refuse("a list that is not empty", value)


def _metrics_for(attributes: Attributes | None) -> list[str]:
    """Returns the metrics that a fit of such columns can have."""
    if attributes is None:
        return [metric for metric in OBJECTIVES if metric != "mismatches"]
    return ["euclidean", "mismatches"] if attributes.categories else ["euclidean"]


def _check_attributes(record: Any) -> None:
    values = list_of(text, 1, MOST_KEPT + 1, distinct=True)
    required = {
        "numbers": _NAMES,
        "geo": lambda names: names == [] or list_of(text, 2, 2)(names),
        "categories": by_name(values),
        "category_weight": KEPT_OPTIONS["category_weight"].kind.read,
    }
    fields({**required, "logs": anything})(record)
    list_of(text, 1, distinct=True)(Attributes(**record).names)
    logged = one_of(record["numbers"], "a column of numbers")
    within("logs", by_name(Number(LEAST_KNEE, LARGEST).read, logged), record["logs"])


def _recipe_check(row_columns: int, attributes: Attributes | None, limits: Limits) -> Check:
    """Returns the check of the record of a `Recipe` whose rows have `row_columns` columns."""

    def check(record: Any) -> None:
        fields({"columns": _nonempty_list}, others=anything)(record)
        of_texts = "embedding" in record and not attributes
        count = len(record["columns"]) if of_texts else row_columns
        fields({"columns": list_of(text, count, count, distinct=True)}, others=anything)(record)
        columns = record["columns"]
        if attributes and columns != attributes.names:
            raise Invalid("They must be the attributes' columns, in order.", "/columns")
        first_category = attributes.first_category if attributes else count
        quantity = one_of(columns[:first_category], "a clustered column that is no category")
        number = one_of(attributes.numbers if attributes else columns, "a column of numbers")
        category = one_of(columns[first_category:], "a category")
        required = {
            "version": whole(recipe.FORMAT, recipe.FORMAT),
            "columns": anything,
            "positions": list_of(_POSITION, count, count, distinct=True),
            "width": whole(1, LARGEST_COUNT),
            "named": flag,
            "label_columns": lambda value: whole(0, record["width"])(value),
            "first_index": or_null(whole(0, 1)),
            "missing": KEPT_OPTIONS["missing"].kind.read,
            "fill": or_null(_fill_check(count, attributes)),
            "converted": list_of(quantity, distinct=True),
            "attributes": _equal_to(attributes and attributes.to_dict(), "the model's attributes"),
            "reading": _check_reading,
            "of_numbers": _equal_to(False, "false") if attributes else flag,
            "notations": by_name(_check_notation, number),
            "empty_as_value": list_of(category, distinct=True),
            "empty_words": list_of(text),
            "null_island": flag if attributes and attributes.geo else _equal_to(False, "false"),
        }
        if of_texts:
            required["embedding"] = embedding_check(row_columns, limits)
        fields(required, dict.fromkeys(ROLES, text))(record)

    return check


def _check_notation(record: Any) -> None:
    words = KEPT_OPTIONS["ordinal_columns"].kind
    by_kind: dict[str, dict[str, Check]] = {
        "ranks": {"words": lambda value: words.read({"": value})},
        "dates": {
            "day_first": or_null(flag),
            "numbers": or_null(Choice(*get_args(DateNumbers)).read),
        },
        "amounts": {"unit": text, "decimal": Choice(".", ",").read},
    }
    fields({"kind": Choice(*by_kind).read}, others=anything)(record)
    fields({"kind": anything, **by_kind[record["kind"]]})(record)


def _equal_to(expected: Any, what: str) -> Check:
    """Returns the check of a value that must be written exactly as `expected` would be."""
    return lambda value: repr(value) == repr(expected) or refuse(what, value)


def _fill_check(count: int, attributes: Attributes | None) -> Check:
    """Returns the check of what empty cells get. For a category, that must be one of its codes."""
    first = attributes.first_category if attributes else count
    categories = attributes.categories.values() if attributes else ()

    def check(fill: Any) -> None:
        numbers(count)(fill)
        for position, values in enumerate(categories, first):
            within(position, Integer(0, len(values) - 1).read, fill[position])

    return check


def _check_reading(record: Any) -> None:
    fields({}, {name: _option(each) for name, each in declared(ReadingOptions).items()})(record)
    ReadOptions(**record)


def _option(option: Option) -> Check:
    """Returns the check of an option's value, as a fit shows it."""
    return lambda value: option.kind.read(_with_short_names(value))


def _with_short_names(value: Any, depth: int = 2) -> Any:
    """Cuts strings to what a request may hold, since a file's own names may be longer or empty."""
    if isinstance(value, list) and depth:
        return [_with_short_names(item, depth - 1) for item in value]
    return value[: Text().longest] or " " if isinstance(value, str) else value


def _check_reported_centers(exported: ExportedModel) -> None:
    """Raises Invalid if the result's centers, which the plots scale, cannot be scaled."""
    with np.errstate(all="ignore"):
        encoded = exported.model.codebook.transform(exported.result.centers)
    if not (np.abs(encoded) <= LARGEST).all():
        raise Invalid("They are out of range under the model's scaling.", "/result/centers")
