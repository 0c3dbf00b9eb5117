"""Options that are each valid but do not go together. A refusal names a combination that does."""

from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import MAX_DENSE_CELLS, NeedsDenseRows, is_sparse
from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.inits import INITS
from kmeansd.engine.job.options import Options
from kmeansd.engine.points.data import Data
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.control import Control

_FOR_SPARSE_ROWS = {
    "init": "auto, k-means++ or maximin",
    "algorithm": "lloyd, spherical or hartigan-wong",
    "refine": "auto, breathing or genetic",
    "normalize": "tf-idf or none",
}


def check_combinations(options: Options) -> None:
    _check_k_min(options)
    _check_effort(options)
    _check_size_limits(options)
    _check_attributes(options)


def _check_k_min(options: Options) -> None:
    if options.k != "auto" and options.k_min != Options.k_min:
        raise Invalid("k_min is for k=auto. Set k to auto, or leave out k_min.", "/k_min")
    if not options.ks:
        raise Invalid(
            f"k_min is {options.k_min:,}, but k_max, the number of rows or the service's limit "
            f"allows a k of at most {options.k_max:,}. Lower k_min.",
            "/k_min",
        )


def _check_effort(options: Options) -> None:
    if options.effort == "normal" or (options.effort, options.refine) == ("thorough", "genetic"):
        return
    if "auto" not in options.init:
        raise Invalid(
            f"effort={options.effort} is for init=auto. Leave out init and initial_centers, or "
            "leave out effort and choose a search for your init, such as refine=genetic.",
            "/effort",
        )
    if options.refine != "auto":
        raise Invalid(
            f"effort={options.effort} and refine={options.refine} each choose the search. "
            "Give only one of them.",
            "/effort",
        )


def _check_size_limits(options: Options) -> None:
    if options.size_limits and options.outlier_fraction:
        raise Invalid(
            "outlier_fraction does not go with min_size, max_size or balanced. Use either alone: "
            "a first job's outliers can be left out of a second that has the limits.",
            "/outlier_fraction",
        )
    for name in options.algorithm if options.size_limits else ():
        if name not in ("lloyd", "spherical"):
            raise Invalid(
                f"{name} cannot keep to min_size, max_size or balanced. Choose lloyd or spherical.",
                "/algorithm",
            )


def _check_attributes(options: Options) -> None:
    attributes = options.attributes
    if options.category_weight and not (attributes and attributes.categories):
        raise Invalid(
            "No column is a category. Give category_columns, or leave out category_weight.",
            "/category_weight",
        )
    if attributes is None:
        return
    field = "category_columns" if attributes.categories else "geo_columns"
    if "spherical" in options.algorithm:
        raise Invalid(
            f"spherical compares directions, which rows with {field} lack. Choose lloyd.",
            "/algorithm",
        )
    if options.normalize == "tf-idf":
        raise Invalid(
            f"tf-idf is for counts alone. With {field}, choose z-score, min-max or none.",
            "/normalize",
        )


def check_sparse_rows(options: Options, data: Data) -> None:
    rows, columns = data.points.shape
    if not is_sparse(data.points) or rows * columns <= MAX_DENSE_CELLS:
        return
    choices = _dense_only_choices(options)
    if options.normalize == "min-max" and data.point_set(Control()).low.any():
        choices.append(("normalize", "min-max"))  # It would move the zeros.
    if choices:
        field, value = choices[0]
        others = _FOR_SPARSE_ROWS.get(field)
        raise NeedsDenseRows(
            f"{field}={value} needs dense rows. Sparse ones are made dense up to "
            f"{MAX_DENSE_CELLS:,} cells, and these are {rows:,} × {columns:,}. "
            + (f"Set {field} to {others}." if others else f"Leave out {field}."),
            f"/{field}",
        )


def may_be_made_dense(options: Options, rows: int, columns: int) -> bool:
    """Whether a job on sparse rows may copy them, as far as their shape tells."""
    may_need_to = bool(_dense_only_choices(options)) or options.normalize == "min-max"
    return may_need_to and rows * columns <= MAX_DENSE_CELLS


def _dense_only_choices(options: Options) -> list[tuple[str, object]]:
    """The fields, with their values, that make a dense copy of any sparse rows."""
    methods = [
        *(("init", name, INITS[name].function) for name in options.init),
        *(("algorithm", name, ALGORITHMS[name].function) for name in options.algorithm),
        *(("refine", options.refine, options.search_of(init).function) for init in options.starts),
    ]
    choices: list[tuple[str, object]] = [
        (field, name)
        for field, name, method in methods
        if method and not issubclass(SparsePoints, method.__annotations__["points"])
    ]
    if options.normalize == "z-score":
        choices.append(("normalize", "z-score"))
    limits = options.size_limits
    return choices + [item for item in (limits._asdict() if limits else {}).items() if item[1]]
