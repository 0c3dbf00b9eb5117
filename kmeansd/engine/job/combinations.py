"""Refuses options that are each valid, but do not go with each other or with the rows.

Each refusal names something that would work.
"""

from collections.abc import Collection, Mapping

from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import MAX_DENSE_CELLS, NeedsDenseRows, is_sparse
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.support import (
    Need,
    Unsupported,
    keeps_zeros,
    stays_sparse,
    unsupported,
    with_attributes,
    with_size_limits,
)
from kmeansd.engine.points.data import Data
from kmeansd.engine.runtime.control import Control
from kmeansd.options import Support


def check_combinations(options: Options) -> None:
    """Raises `Invalid` if two of the options do not go together."""
    _check_k_min(options)
    _check_effort(options)
    _check_loads(options)
    _check_constraints(options)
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
    """Refuses an effort other than normal if the caller has also chosen the start or the search."""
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


def _check_loads(options: Options) -> None:
    for field in ("min_load", "max_load"):
        if getattr(options, field) and not options.has_loads:
            raise Invalid(
                f"{field} limits the total of load_column. Give that too, or limit the number of "
                f"rows by {field.replace('load', 'size')}.",
                f"/{field}",
            )
    if options.stability and options.load_limits:
        raise Invalid(
            "stability does not go with limits on loads, which a resample of the rows may be "
            "unable to meet. Leave it out, or measure it in a job without them.",
            "/stability",
        )
    evened = ("min_load", "max_load") if options.has_loads else ("min_size", "max_size")
    for field in evened if options.balanced else ():
        if field in options.listed_limits:
            raise Invalid(
                f"balanced gives every cluster the same share, so {field} cannot be a list. Give "
                "one number, or leave out balanced.",
                "/balanced",
            )


def _check_constraints(options: Options) -> None:
    """Refuses options that do not go with limits on sizes or loads, or with fixed centers."""
    found = list(unsupported(options, with_size_limits)) if options.is_constrained else []
    if not found:
        return
    # An option that has to be left out is named before a method that can be exchanged.
    field, value, support, alternatives = min(found, key=lambda each: bool(each.alternatives))
    subject = value if alternatives else field
    limits = "min_size, max_size or balanced" if options.size_limits else "fixed_centers"
    limits = "min_load, max_load or balanced" if options.load_limits else limits
    refusal = support.refusal or f"{subject} cannot keep to {limits}. {remedy(alternatives)}"
    raise Invalid(refusal.replace("{limits}", limits), f"/{field}")


def _check_attributes(options: Options) -> None:
    """Refuses options that do not go with the rows' attributes, or need absent categories."""
    attributes = options.attributes
    if options.category_weight and not (attributes and attributes.categories):
        raise Invalid(
            "No column is a category. Give category_columns, or leave out category_weight.",
            "/category_weight",
        )
    if attributes is None:
        return
    columns = "geo_columns" if attributes.geo else "log_columns"
    columns = "category_columns" if attributes.categories else columns
    for field, value, support, alternatives in unsupported(options, with_attributes):
        subject = value if alternatives else field
        refusal = support.refusal or f"{subject} does not go with {columns}. {remedy(alternatives)}"
        raise Invalid(refusal.replace("{columns}", columns), f"/{field}")


def remedy(alternatives: Collection[str]) -> str:
    """Returns the sentence that tells a caller what to do about an unsupported option."""
    return f"Choose {' or '.join(alternatives)}." if alternatives else "Leave it out."


def check_sparse_rows(options: Options, data: Data) -> None:
    """Raises `NeedsDenseRows` if the options would copy too many sparse rows into dense ones."""
    rows, columns = data.points.shape
    if not is_sparse(data.points) or rows * columns <= MAX_DENSE_CELLS:
        return
    found = _making_dense(options, stays_sparse)
    shifting = _making_dense(options, keeps_zeros)
    if shifting and not found and data.point_set(Control()).low.any():
        found = shifting
    if not found:
        return
    # A method that can be exchanged is named before an option that has to be left out.
    field, value, _, alternatives = min(found, key=lambda each: not each.alternatives)
    raise NeedsDenseRows(
        f"{field}={value} needs dense rows. Sparse ones are made dense up to "
        f"{MAX_DENSE_CELLS:,} cells, and these are {rows:,} × {columns:,}. "
        + _remedy_for_sparse(field, alternatives),
        f"/{field}",
    )


def _remedy_for_sparse(field: str, alternatives: Mapping[str, Support]) -> str:
    """Returns the sentence that suggests a few of the values that keep rows sparse."""
    positions = {name: each.suggested_for_sparse for name, each in alternatives.items()}
    names = sorted(filter(positions.get, positions), key=positions.__getitem__)
    if not names:
        return f"Leave out {field}."
    return f"Set {field} to {' or '.join(filter(None, [', '.join(names[:-1]), names[-1]]))}."


def may_be_made_dense(options: Options, rows: int, columns: int) -> bool:
    """Returns whether a job on sparse rows may make a dense copy, as far as their shape tells."""
    return rows * columns <= MAX_DENSE_CELLS and bool(_making_dense(options, keeps_zeros))


def _making_dense(options: Options, need: Need) -> list[Unsupported]:
    """Returns the values that do not meet a need of sparse rows, and that the job would use."""
    refined = any(options.refinement_of(init) != "none" for init in options.starts)
    return [each for each in unsupported(options, need) if refined or each.field != "refine"]
