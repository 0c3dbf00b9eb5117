"""Writes a model as an ONNX graph, which takes numbers and strings and gives `label`."""

import json
from collections.abc import Sequence
from math import nan, pi
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper

from kmeansd.base.errors import Invalid
from kmeansd.base.globe import EARTH_RADIUS
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.exports.formula import Formula
from kmeansd.exports.inputs import Input, usual_cases
from kmeansd.pipeline.model import Model
from kmeansd.tables.table import quote

MOST_NUMBERS = 1 << 24  # in the centers, which then take 128 MiB
MATRIX, LABEL = "X", "label"
# Old versions, so that old runtimes can load the graph.
_ML = "ai.onnx.ml"
_OPSETS, _IR_VERSION = {"": 15, _ML: 2}, 8


class _Graph:
    """Collects nodes and constants. A value in the graph is known by its name."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.nodes: list[Any] = []
        self.constants: list[TensorProto] = []

    def constant(self, values: ArrayLike, dtype: type = np.float64) -> str:
        name = f"{self.prefix}constant{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(values, dtype), name))
        return name

    def add(self, operator: str, *inputs: str | ArrayLike, **attributes: Any) -> str:
        """Adds a node and returns its output. An input that is no name is a constant of doubles."""
        names = [each if isinstance(each, str) else self.constant(each) for each in inputs]
        output = f"{self.prefix}{operator}{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def columns(self, matrix: str, positions: Sequence[int]) -> str:
        return self.add("Gather", matrix, self.constant(positions, np.int64), axis=1)

    def row_sums(self, matrix: str, keep_axis: bool = True) -> str:
        return self.add("ReduceSum", matrix, self.constant([1], np.int64), keepdims=int(keep_axis))


def to_onnx(model: Model) -> bytes:
    """Returns the graph's bytes. Raises Invalid for a model that it cannot hold."""
    if (size := model.codebook.centers.size) > MOST_NUMBERS:
        raise Invalid(
            f"The model is too large for format onnx: its centers have {size:,} numbers, and the "
            f"limit is {MOST_NUMBERS:,}. Export it as json, or fit fewer clusters or columns.",
            "/format",
        )
    formula = Formula.of(model)
    words = [column.name for column in formula.inputs if column.of_words]
    numbers = [column.name for column in formula.inputs if not column.of_words]
    _check_names(words, bool(numbers))
    # The graph's own values must not be named as an input is.
    graph = _Graph("_" * max((len(n) - len(n.lstrip("_")) + 1 for n in words), default=1))
    graph.nodes.append(helper.make_node("Identity", [_label(graph, formula)], [LABEL]))

    tensor = helper.make_tensor_value_info
    inputs = [tensor(MATRIX, TensorProto.FLOAT, ["n", len(numbers)])] if numbers else []
    inputs += [tensor(name, TensorProto.STRING, ["n", 1]) for name in words]
    outputs = [tensor(LABEL, TensorProto.INT64, ["n"])]
    written = helper.make_model(
        helper.make_graph(graph.nodes, "kmeansd", inputs, outputs, graph.constants),
        producer_name="kmeansd",
        ir_version=_IR_VERSION,
        opset_imports=[helper.make_opsetid(*pair) for pair in _OPSETS.items()],
    )
    helper.set_model_props(written, {"columns": json.dumps(numbers)})
    return written.SerializeToString(deterministic=True)


def _check_names(words: Sequence[str], has_matrix: bool) -> None:
    for name in words:
        if name in ("", LABEL) or (name == MATRIX and has_matrix):
            raise Invalid(
                f"In format onnx, column {quote(name)} cannot go in under its name, since "
                f"{MATRIX!r} is the numbers and {LABEL!r} the answer. Rename it and fit again, "
                "or export the model as sql or json.",
                "/format",
            )


def _label(graph: _Graph, formula: Formula) -> str:
    """Adds the whole formula. A NaN in any step reaches the costs, and gives the label -1."""
    costs = []  # each (n, k)
    if formula.centers.shape[1]:
        costs.append(_distances(graph, formula, _encoded(graph, formula)))
    for column, table in formula.categories:
        code = graph.add("Squeeze", _looked_up(graph, column), graph.constant([1], np.int64))
        code = graph.add("Where", graph.add("IsNaN", code), len(table), code)
        with_no_label = np.vstack([table, np.full(table.shape[1], nan)])
        costs.append(
            graph.add("Gather", with_no_label, graph.add("Cast", code, to=TensorProto.INT64))
        )
    cost = graph.add("Sum", *costs)
    unlabelled = graph.add("IsNaN", graph.row_sums(cost, keep_axis=False))
    nearest = graph.add("ArgMin", cost, axis=1, keepdims=0)
    return graph.add("Where", unlabelled, graph.constant(-1, np.int64), nearest)


def _encoded(graph: _Graph, formula: Formula) -> str:
    """Adds the steps from the inputs to the scaled quantities, which are (n, quantities)."""
    values, count = _values(graph, [*formula.numbers, *formula.location]), len(formula.numbers)
    if formula.knees.any():
        values = _logged(graph, values, np.pad(formula.knees, (0, len(formula.location))))
    if formula.location:
        numbers = [graph.columns(values, range(count))] if count else []
        degrees = graph.columns(values, [count, count + 1])
        if formula.null_island:
            nowhere = graph.add("Equal", graph.row_sums(graph.add("Abs", degrees)), 0)
            degrees = graph.add("Where", nowhere, [c.empty for c in formula.location], degrees)
        values = graph.add("Concat", *numbers, *_in_space(graph, degrees), axis=1)
    divisors = np.where(formula.spread > 0, formula.spread, np.inf)
    scaled = graph.add("Div", graph.add("Sub", values, formula.offset), divisors)
    if not formula.unit_rows:
        return scaled
    length = graph.add("Sqrt", graph.row_sums(graph.add("Mul", scaled, scaled)))
    if not formula.needs_direction:  # Else a row of zeros becomes NaN.
        length = graph.add("Where", graph.add("Greater", length, 0), length, 1)
    return graph.add("Div", scaled, length)


def _values(graph: _Graph, columns: Sequence[Input]) -> str:
    """Adds the numbers that these columns stand for, side by side in their order."""
    in_matrix = [column for column in columns if not column.of_words]
    words = [column for column in columns if column.of_words]
    parts = [_matrix(graph, in_matrix)] if in_matrix else []
    if not words:
        return parts[0]
    joined = graph.add("Concat", *parts, *(_looked_up(graph, each) for each in words), axis=1)
    position_of = {column.name: position for position, column in enumerate([*in_matrix, *words])}
    return graph.columns(joined, [position_of[column.name] for column in columns])


def _matrix(graph: _Graph, columns: Sequence[Input]) -> str:
    """Adds `X` as doubles, with its empty cells filled, and NaN for a cell that is out of range."""
    cells = graph.add("Cast", MATRIX, to=TensorProto.DOUBLE)
    empty = graph.add("IsNaN", cells)
    # In a column of numbers, `by_number` has only the `empty_values`, which all columns share.
    # They are not for dates, which the job may have had in other units than days.
    for sentinel in columns[0].by_number:
        by_column = [nan if each.dates else sentinel for each in columns]
        with np.errstate(over="ignore"):
            matches = graph.add("Equal", MATRIX, graph.constant(by_column, np.float32))
        empty = graph.add("Or", empty, matches)
    too_large = graph.add("Greater", graph.add("Abs", cells), [each.largest for each in columns])
    cells = graph.add("Where", too_large, nan, cells)
    return graph.add("Where", empty, [each.empty for each in columns], cells)


def _looked_up(graph: _Graph, column: Input) -> str:
    """Adds the numbers that a column of words stands for, as (n, 1)."""
    lookup = _spellings(column)
    # This version of the operator gives no doubles, so it gives positions in a list of them.
    positions = graph.add(
        "LabelEncoder",
        column.name,
        domain=_ML,
        keys_strings=list(lookup),
        values_int64s=range(len(lookup)),
        default_int64=len(lookup),
    )
    return graph.add("Gather", [*lookup.values(), column.other], positions)


def _spellings(column: Input) -> dict[str, float]:
    """Lists the usual spellings of all that a column knows, since ONNX matches only exact text."""
    lookup: dict[str, float] = {}
    for number, value in column.by_number.items():
        lookup |= dict.fromkeys([repr(number), repr(number).removesuffix(".0")], value)
    for word, value in column.by_lower_case.items():
        lookup |= dict.fromkeys(usual_cases(word), value)
    return {**lookup, **column.by_text}


def _logged(graph: _Graph, values: str, knees: Floats) -> str:
    """Adds `log_scale.to_log` for the columns that have a knee."""
    ratios = graph.add("Div", graph.add("Abs", values), np.where(knees > 0, knees, 1))
    logs = graph.add(
        "Mul", graph.add("Sign", values), graph.add("Log", graph.add("Add", ratios, 1))
    )
    return graph.add("Where", graph.constant(knees > 0, bool), logs, values)


def _in_space(graph: _Graph, degrees: str) -> list[str]:
    """Adds the three axes of a latitude and a longitude, as `globe.to_space` does."""
    latitude, longitude = (
        graph.add("Mul", graph.columns(degrees, [position]), pi / 180) for position in (0, 1)
    )

    def cosine(radians: str) -> str:  # Many runtimes have no Cos for doubles.
        return graph.add("Sin", graph.add("Add", radians, pi / 2))

    from_axis = graph.add("Mul", cosine(latitude), EARTH_RADIUS)
    return [
        graph.add("Mul", graph.add("Sin", latitude), EARTH_RADIUS),
        graph.add("Mul", from_axis, graph.add("Sin", longitude)),
        graph.add("Mul", from_axis, cosine(longitude)),
    ]


def _distances(graph: _Graph, formula: Formula, rows: str) -> str:
    """Adds the quantities' part of the costs, as (n, k).

    It takes one center at a time, so that memory does not grow as rows × centers × columns.
    """
    body = _Graph(f"{graph.prefix}each_")
    center = f"{body.prefix}center"
    gaps = body.add("Sub", rows, center)
    terms = body.add("Mul", gaps, gaps) if formula.power == 2 else body.add("Abs", gaps)
    cost = body.row_sums(terms, keep_axis=False)
    tensor = helper.make_tensor_value_info
    inputs = [tensor(center, TensorProto.DOUBLE, [formula.centers.shape[1]])]
    outputs = [tensor(cost, TensorProto.DOUBLE, ["n"])]
    at_center = helper.make_graph(body.nodes, "at_center", inputs, outputs, body.constants)
    return graph.add(
        "Transpose", graph.add("Scan", formula.centers, body=at_center, num_scan_inputs=1)
    )
