"""The step of `prepare=auto` that sets `outlier_fraction`, so that far rows take no center."""

from collections.abc import Mapping
from typing import Any

from kmeansd import engine
from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.base.notices import warning
from kmeansd.base.sparse import is_sparse
from kmeansd.base.wording import counted
from kmeansd.pipeline.limits import Limits
from kmeansd.pipeline.plan import Plan, plan_rows
from kmeansd.pipeline.rows import Rows


def without_far_rows(
    plan: Plan, rows: Rows, fields: Mapping[str, Any], limits: Limits, attributes: Attributes | None
) -> Plan:
    """Returns the plan with an `outlier_fraction` if far rows call for one, and adds a warning.

    It stays as it is if the caller gave the fraction or the centers, or options that rule one out.
    """
    given = fields.keys() & {"outlier_fraction", "initial_centers"}
    if given or plan.options.is_constrained or is_sparse(rows.points):
        return plan
    control = engine.Control()
    prepared = engine.PreparedData(rows.data, plan.options, control, rows.cell_names)
    if not (count := engine.count_far_rows(prepared, control)):
        return plan
    fraction = _shortest_fraction(count, plan.size.rows)
    try:
        plan = plan_rows(rows, {**fields, "outlier_fraction": fraction}, limits, attributes)
    except Invalid:
        return plan
    message = (
        f"prepare=auto set outlier_fraction to {fraction:g}, so that no center goes to "
        f"{counted(count, 'far row')}. Outliers keep a label, and are listed in the result. "
        "To cluster them as the others, set outlier_fraction to 0."
    )
    rows.warnings.append(warning("far_rows", message))
    return plan


def _shortest_fraction(count: int, rows: int) -> float:
    """Returns the `outlier_fraction` of the fewest digits that sets aside `count` of the rows."""
    cut = (count * 10**places // rows / 10**places for places in range(1, 16))
    return next(each for each in cut if engine.outlier_count(rows, each) == count)
