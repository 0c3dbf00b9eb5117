"""Turns the fields that a caller sent into `Options`, refusing all that can be known to fail."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.engine.inits import INITS
from kmeansd.engine.job.combinations import check_combinations, check_sparse_rows
from kmeansd.engine.job.feasibility import with_feasible_ks
from kmeansd.engine.job.fields import read_fields, read_value, suggestion
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.measures import MEASURES
from kmeansd.engine.points.data import CellNames, Data, check_loads
from kmeansd.engine.runtime.control import Control
from kmeansd.options.clustering import CENTER_FIELDS
from kmeansd.options.kinds import Integer, Number

_CENTER_LAYOUT = (
    "A center has its numbers, then its latitude and longitude, then its categories' shares."
)
# Without `k_max`: the largest k that `select_by=auto` may choose, and how many values of k any
# other `select_by` compares.
MOST_CHOSEN_K = 1000
SCANNED_KS = 19


def resolve_options(
    fields: Mapping[str, Any],
    data: Data,
    cell_names: CellNames | None = None,
    ceilings: Mapping[str, int] | None = None,
    attributes: Attributes | None = None,
) -> Options:
    """Returns the options as `read_options` does, and also checks the cells as a worker will."""
    options = read_options(fields, data, ceilings, attributes, cell_names)
    PreparedData(data, options, Control(), cell_names).check()
    return options


def read_options(
    fields: Mapping[str, Any],
    data: Data,
    ceilings: Mapping[str, int] | None = None,
    attributes: Attributes | None = None,
    cell_names: CellNames | None = None,
) -> Options:
    """Checks the caller's fields against each other and the data's shape, and fills in the
    defaults.

    A default is lowered to its field's entry in `ceilings`. A value that the caller gave is not.
    """
    rows, columns = data.points.shape
    if attributes:
        names = attributes.columns
        given = read_fields(fields, len(names), names, attributes.first_category)
    else:
        given = read_fields(fields, columns, cell_names.columns if cell_names else None)
    asked = Options(**given)
    k, inits = _read_k(given, asked, rows), _read_inits(asked, data)
    _check_metrics(asked, data)
    stochastic = [INITS[name] for name in inits if not INITS[name].deterministic]
    asked_to_choose = given.get("select_by") == "auto"
    if asked_to_choose:
        del given["select_by"]  # With any other k, it stands for the default.
    choosing = k == "auto" and (asked_to_choose or not given.keys() & {"k_max", "select_by"})
    defaults = {
        "k_max": max(asked.k_min + SCANNED_KS - 1, MOST_CHOSEN_K if choosing else 0),
        "repeats": max((init.default_repeats for init in stochastic), default=1),
        "select_by": "auto" if choosing else asked.default_select_by(k),
    }
    values: dict[str, Any] = vars(asked) | defaults
    values |= {name: min(values[name], most) for name, most in (ceilings or {}).items()}
    options = Options(**values | given)
    options = replace(
        options,
        k=k,
        # With a cluster for every row, the measures that choose k are undefined.
        k_max=min(options.k_max, rows - 1) if k == "auto" else options.k_max,
        init=inits,
        has_loads=data.loads is not None,
        init_options=_read_init_options(options.init_options, inits),
        refine="none" if options.refine == "auto" and "auto" not in inits else options.refine,
    )
    if k != "auto" and "k_max" in given and options.k_min <= min(k) <= max(k) <= options.k_max:
        # The options of a job that chose its k may come back with that k, beside its range.
        options = replace(options, k_min=Options.k_min)
    options = _with_attributes(options, attributes)
    check_combinations(options)
    check_sparse_rows(options, data)
    # The first rows of a source, planned for as all of its rows, do not tell its loads.
    loads = data.loads if data.loads is not None and len(data.loads) == rows else None
    if loads is not None:
        check_loads(loads, cell_names or CellNames())
    return with_feasible_ks(options, rows, loads)


def _with_attributes(options: Options, attributes: Attributes | None) -> Options:
    """Returns the options with the data's attributes, and with `category_weight` set in both."""
    if attributes is None:
        return options
    if attributes.geo:
        _check_latitudes(options, column=len(attributes.numbers))
    if attributes.categories:
        _check_shares(options, attributes)
        weight = options.category_weight or 1
        attributes = replace(attributes, category_weight=weight)
        options = replace(options, category_weight=weight)
    return replace(options, attributes=attributes)


def _check_latitudes(options: Options, column: int) -> None:
    """Refuses a given center whose latitude, in `column`, is beyond ±90."""
    for field in CENTER_FIELDS:
        centers = getattr(options, field)
        if centers is not None and any(abs(center[column]) > 90 for center in centers):
            raise Invalid(f"{field} has a latitude beyond ±90. {_CENTER_LAYOUT}", f"/{field}")


def _check_shares(options: Options, attributes: Attributes) -> None:
    """Refuses a fixed center with a share outside 0 to 1, as when its columns are out of order."""
    for center in options.fixed_centers or ():
        if not all(0 <= round(share, 9) <= 1 for share in center[attributes.first_category :]):
            raise Invalid(
                f"fixed_centers has a category's share outside 0 to 1. {_CENTER_LAYOUT}",
                "/fixed_centers",
            )


def _implied_ks(given: Mapping[str, Any], asked: Options) -> dict[str, int]:
    """Returns the k that each list of limits or of initial centers implies, by its description.

    Initial centers are all k, unless there are fixed ones. They are then only the others, unless
    they begin with the fixed ones or k is known to be their number.
    """
    implied = {f"values of {name}": len(limit) for name, limit in asked.listed_limits.items()}
    if (initial := asked.initial_centers) is not None:  # Many centers are an array.
        fixed, known = asked.fixed_centers or [], given.get("k") or list(implied.values())
        whole = known[0] == len(initial) if known else np.array_equal(initial[: len(fixed)], fixed)
        if whole or not fixed:
            implied["initial_centers"] = len(initial)
        else:
            implied["fixed_centers and initial_centers"] = len(fixed) + len(initial)
    return implied


def _read_k(given: Mapping[str, Any], asked: Options, rows: int) -> list[int] | Literal["auto"]:
    """Returns the list of k, or "auto". Left out, it is what the centers or the limits imply."""
    implied = _implied_ks(given, asked)
    default = next(iter(implied.values()), asked.fixed_count)
    if "k" not in given and not default:
        raise Invalid('k is required: a number of clusters, a list of them, or "auto".', "/k")
    if len(set(implied.values())) > 1:
        counts = " and ".join(f"{count:,} {name}" for name, count in implied.items())
        field = next(iter(asked.listed_limits))
        raise Invalid(f"There are {counts}. Each must have one for every cluster.", f"/{field}")
    ks = given.get("k", [default])
    if implied and ks != [default]:
        name = next(iter(implied))
        raise Invalid(f"k must be {default}, the number of {name}, or be left out.", "/k")
    if ks == ["auto"]:
        if rows < 3:
            raise Invalid(f"Choosing k takes at least 3 rows, and there are {rows}.", "/k")
        return "auto"
    if max(ks) > max(rows, asked.fixed_count):
        raise Invalid(f"k is {max(ks)}, which is more than the number of rows, {rows}.", "/k")
    return ks


def _read_inits(asked: Options, data: Data) -> list[str]:
    """Returns the inits' names, or none with `initial_centers`. Refuses one that the data rules
    out.
    """
    if asked.initial_centers is not None:
        if asked.init != ["auto"]:
            raise Invalid("Give init or initial_centers, not both.", "/init")
        return []
    rows = data.points.shape[0]
    for init in map(INITS.__getitem__, asked.init):
        if init.max_rows is not None and rows > init.max_rows:
            raise Invalid(
                f"{init.name} takes {init.complexity} time and at most {init.max_rows:,} rows, but "
                f"there are {rows:,}. A linear alternative is {init.alternative}.",
                "/init",
            )
        if data.weights is not None and not init.weights:
            raise Invalid(
                f"{init.name} has no weighted form. Choose another init, or leave out the weights.",
                "/init",
            )
    return asked.init


def _read_init_options(given: dict[str, float], inits: list[str]) -> dict[str, float]:
    """Checks and returns `init_options`. Each goes to every chosen init that takes it."""
    known = [option for name in inits for option in INITS[name].options]
    names = sorted({option.name for option in known})
    for name in given:
        if name not in names:
            advice = suggestion(name, names) if names else "There are none to set."
            raise Invalid(
                f"{name!r:.60} is not an option of the chosen init. {advice}", "/init_options"
            )
    values = {}
    for option in (option for option in known if option.name in given):
        kind = (Integer if option.type is int else Number)(option.minimum, option.maximum)
        value = read_value(f"init_options/{option.name}", kind, given[option.name])
        values[option.name] = option.type(value)
    return values


def _check_metrics(asked: Options, data: Data) -> None:
    """Refuses a measure that needs classes or true centers which the job does not have."""
    for name in asked.metrics if data.classes is None else ():
        needs = MEASURES[name].needs
        if needs == "classes":
            raise Invalid(f"{name} needs each row's class: give label_column.", "/metrics")
        if needs == "centers" and asked.true_centers is None:
            raise Invalid(f"{name} needs label_column or true_centers.", "/metrics")
