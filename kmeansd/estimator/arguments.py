"""Translates scikit-learn's arguments into the options of kmeansd that mean the same."""

import numbers
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import check_array, check_random_state

from kmeansd import engine
from kmeansd.base.errors import Invalid
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.job.fields import read_value
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.fitting.control import default_threads
from kmeansd.fitting.inputs import OPTIONS, LocalJob, plan_input
from kmeansd.options.kinds import Number

# The options for which scikit-learn has an argument, and that argument.
THEIR_NAMES = {
    "k": "n_clusters",
    "init": "init",
    "initial_centers": "init",
    "repeats": "n_init",
    "max_iterations": "max_iter",
    "seed": "random_state",
    "algorithm": "algorithm",
}
# In scikit-learn a sample is always a row, so there is no `transpose`.
OUR_ARGUMENTS = [*(name for name in OPTIONS if name not in {*THEIR_NAMES, "transpose"}), "threads"]

_SAME_METHOD = {"k-means++": "greedy-k-means++", "elkan": "lloyd"}
_STARTS_FROM_A_CALLABLE = 10


@dataclass(frozen=True, kw_only=True)
class _OptionsWithTol(engine.Options):
    """The engine's options, with Lloyd's loop stopped by scikit-learn's `tol`."""

    tol: float

    @property
    def stopping(self) -> Stopping:
        return super().stopping._replace(shift_tolerance=self.tol)


def jobs_for(arguments: Mapping[str, Any], data: Any, weights: Floats | None) -> Iterator[LocalJob]:
    """Yields the jobs that the estimator's arguments call for. The best of them gives the result.

    There is one job, unless `init` is a callable. Then there is one for each set of centers that it
    returns.
    """
    k, tol = arguments["n_clusters"], read_value("tol", Number(), arguments["tol"])
    random_state = check_random_state(arguments["random_state"])
    fields = {name: arguments[name] for name in OUR_ARGUMENTS if name in OPTIONS} | {
        "k": k,
        "max_iterations": _read("max_iterations", arguments["max_iter"]),
        "algorithm": _our_method(arguments["algorithm"]),
    }
    if isinstance(k, numbers.Integral) and hasattr(data, "shape") and k > data.shape[0]:
        raise Invalid(f"n_clusters={k} is more than n_samples={data.shape[0]}.")
    starts = _starts(arguments, data, random_state)
    # An integer `random_state` is used as the seed, so it gives the result of a job with that seed.
    seed = arguments["random_state"]
    fields["seed"] = seed if isinstance(seed, numbers.Integral) else random_state.randint(2**31 - 1)
    for start in starts:
        try:
            job = plan_input(data, fields | start, weights, None)
        except Invalid as error:
            _note_their_name(error)
            raise
        if fields["tolerance"] is None:
            options = vars(replace(job.plan.options))  # A copy has the fields, and nothing cached.
            job = job._replace(plan=replace(job.plan, options=_OptionsWithTol(**options, tol=tol)))
        yield job


def threads_for(arguments: Mapping[str, Any]) -> int:
    """Returns `threads` if it is set, or else the available threads, up to OMP_NUM_THREADS."""
    if arguments["threads"] is not None:
        return arguments["threads"]
    # joblib shares the CPUs among its processes through this variable.
    share = os.environ.get("OMP_NUM_THREADS", "")
    return min(default_threads(), (share.isdecimal() and int(share)) or default_threads())


def weights_for(sample_weight: Any, data: Any) -> Floats:
    """Checks `sample_weight`, and returns a weight for each row. One number applies to all rows."""
    rows = data.shape[0] if hasattr(data, "shape") else len(data)
    if isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(rows, sample_weight)
    weights = check_array(sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != (rows,):
        raise Invalid(f"sample_weight must hold one value for each of the {rows} rows.")
    if not weights.any():
        raise Invalid("sample_weight is zero for every row.")
    return weights


def _starts(
    arguments: Mapping[str, Any], data: Any, random_state: np.random.RandomState
) -> list[dict[str, Any]]:
    """Translates `init` and `n_init`. Returns, for each job, the fields that say how it starts."""
    init, n_init = arguments["init"], arguments["n_init"]
    repeats = None if n_init == "auto" else _read("repeats", n_init)
    if callable(init):
        count, k = repeats or _STARTS_FROM_A_CALLABLE, arguments["n_clusters"]
        return [_start_from(init(data, k, random_state=random_state)) for _ in range(count)]
    if isinstance(init, str):
        return [
            {"init": _our_method(init), "repeats": repeats or (1 if init == "k-means++" else None)}
        ]
    if isinstance(init, list | tuple) and all(isinstance(name, str) for name in init):
        return [{"init": _our_method(init), "repeats": repeats}]
    if repeats not in (None, 1):
        message = f"init gives the centers, so there is one run, and not n_init={repeats}."
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return [_start_from(init)]


def _start_from(centers: Any) -> dict[str, Any]:
    """Returns the field that starts a job from these centers, made dense if they are sparse."""
    if centers is None:
        raise Invalid("init must be a name, an array of centers, or a callable that returns one.")
    return {"initial_centers": centers.toarray() if hasattr(centers, "toarray") else centers}


def _our_method(method: Any) -> Any:
    """Returns kmeansd's name for an init or an algorithm, or for each in a list of them."""
    if isinstance(method, list | tuple):
        return list(map(_our_method, method))
    return _SAME_METHOD.get(method, method) if isinstance(method, str) else method


def _read(option: str, value: Any) -> Any:
    """Checks a value of one of kmeansd's options. An error uses scikit-learn's name for it."""
    return read_value(THEIR_NAMES[option], OPTIONS[option].kind, value)


def _note_their_name(error: Invalid) -> None:
    """Adds a note with scikit-learn's name for the option at fault, if that name differs."""
    option = (error.pointer or "/").split("/")[1]
    if THEIR_NAMES.get(option, option) != option:
        error.add_note(f"In KMeans, {option} is set by {THEIR_NAMES[option]}.")
