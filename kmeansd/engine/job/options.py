"""A job's options once they are checked and filled in, and the runs that they call for."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from kmeansd.base.attributes import Attributes
from kmeansd.engine.algorithms import ALGORITHMS, Algorithm
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.fixed_centers import with_fixed_centers
from kmeansd.engine.algorithms.load_limited import LoadLimited
from kmeansd.engine.algorithms.objective import Objective
from kmeansd.engine.algorithms.size_limited import SizeLimited
from kmeansd.engine.algorithms.trimmed import Trimmed
from kmeansd.engine.assignment.load_limits import LoadLimits
from kmeansd.engine.assignment.size_limits import SizeLimits
from kmeansd.engine.inits import INITS
from kmeansd.engine.refinements import EFFORTS, ONE_COLUMN, REFINEMENTS, Refinement
from kmeansd.options import ClusteringOptions, declared
from kmeansd.options.clustering import LIMIT_FIELDS

# What stands for the init when the caller gives `initial_centers`.
GIVEN = "initial_centers"
# A chosen k is seldom above this.
LIKELY_K = 64


class Candidate(NamedTuple):
    """One combination of the options that may be lists."""

    k: int
    init: str
    algorithm: str


class Run(NamedTuple):
    """A candidate with one seed. `number` is its position in `Options.runs`."""

    number: int
    candidate: Candidate
    seed: int


@dataclass(frozen=True, kw_only=True)
class Options(ClusteringOptions):
    """A job's options once they are checked and filled in."""

    attributes: Attributes | None = None  # those of the job's data
    has_loads: bool = False  # whether its rows have loads
    of_texts: bool = False  # whether its rows are embedded texts

    def to_dict(self) -> dict[str, Any]:
        record = {name: getattr(self, name) for name in declared(self)}
        record |= {name: True for name in ("has_loads", "of_texts") if getattr(self, name)}
        return record | ({"attributes": self.attributes.to_dict()} if self.attributes else {})

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Options":
        return cls(**{**record, "attributes": Attributes.from_dict(record.get("attributes"))})

    def encoded_columns(self, columns: int) -> int:
        """Returns how many columns are clustered, where the data has `columns` before it is
        encoded.
        """
        return self.attributes.encoded_columns if self.attributes else columns

    @property
    def ks(self) -> tuple[int, ...]:
        """Every k that the job may try."""
        return tuple(range(self.k_min, self.k_max + 1) if self.k == "auto" else self.k)

    @property
    def starts(self) -> list[str]:
        """The names of the inits, or just `GIVEN` if the caller gave the initial centers."""
        return self.init or [GIVEN]

    @property
    def objectives(self) -> set[Objective]:
        return {ALGORITHMS[name].objective for name in self.algorithm}

    @property
    def chooses_k(self) -> bool:
        """Whether k is chosen on a sample before the runs. The runs are then those of `at_k`."""
        return self.select_by == "auto"

    @property
    def planned_k(self) -> int:
        """The k to set memory aside for: the largest, or a guess if k is still to be chosen."""
        return max(self.k_min, min(self.k_max, LIKELY_K)) if self.chooses_k else max(self.ks)

    def at_k(self, k: int) -> "Options":
        """Returns the options for the runs at the k that was chosen."""
        return replace(self, k=[k], select_by=self.default_select_by([k]), metrics=self.measures)

    def default_select_by(self, k: list[int] | Literal["auto"]) -> str:
        """Returns what picks the winning run if the caller does not say.

        Objectives can be compared only if they are of one kind, and at one k.
        """
        comparable = k != "auto" and len(k) == 1 and len(self.objectives) == 1
        return "objective" if comparable else "silhouette"

    @property
    def stopping(self) -> Stopping:
        return Stopping(self.max_iterations, self.tolerance)

    @property
    def size_limits(self) -> SizeLimits | None:
        limits = SizeLimits(self.min_size, self.max_size, self.balanced and not self.has_loads)
        return limits if any(limits) else None

    @property
    def load_limits(self) -> LoadLimits | None:
        limits = LoadLimits(self.min_load, self.max_load, self.balanced and self.has_loads)
        return limits if any(limits) else None

    @property
    def listed_limits(self) -> dict[str, list[float]]:
        """The limits that have a value for each cluster, by their fields."""
        return {
            name: value for name in LIMIT_FIELDS if isinstance(value := getattr(self, name), list)
        }

    @property
    def fixed_count(self) -> int:
        return len(self.fixed_centers or ())

    @property
    def is_constrained(self) -> bool:
        """Whether the job has limits on sizes or loads, or fixed centers."""
        return bool(self.size_limits or self.load_limits or self.fixed_count)

    @property
    def measures(self) -> list[str]:
        """The measures to compute: those asked for, and the one that picks the winner."""
        chooser = self.select_by
        if self.chooses_k:  # For texts, k is chosen by a quicker silhouette, which is no measure.
            chooser = "objective" if self.of_texts else "silhouette"
        return [name for name in dict.fromkeys([*self.metrics, chooser]) if name != "objective"]

    @property
    def runs_total(self) -> int:
        repeats = sum(map(self.repeats_of, self.starts))
        return (1 if self.chooses_k else len(self.ks)) * repeats * len(self.algorithm)

    def repeats_of(self, init: str) -> int:
        """Returns how many runs a candidate with this init gets."""
        return 1 if init == GIVEN or INITS[init].deterministic else self.repeats

    def algorithm_of(self, candidate: Candidate, trimmed: bool = True) -> Algorithm:
        """Returns the candidate's algorithm, wrapped for any fixed centers, limits or trimming.

        Without `trimmed`, it is for rows whose outliers are already gone.
        """
        algorithm = ALGORITHMS[candidate.algorithm]
        refined = self.refinement_of(candidate.init) != "none"
        if algorithm.with_search and refined:
            algorithm = replace(algorithm, function=algorithm.with_search, stochastic=True)
        if self.fixed_count:
            algorithm = with_fixed_centers(algorithm, self.fixed_count)
        if limits := self.load_limits:
            sizes = self.size_limits or SizeLimits()
            return LoadLimited(
                **vars(algorithm), limits=limits, size_limits=sizes, momentum=refined
            )
        if self.size_limits:
            return SizeLimited(**vars(algorithm), limits=self.size_limits, momentum=refined)
        if self.outlier_fraction and trimmed:
            return Trimmed(**vars(algorithm), fraction=self.outlier_fraction)
        return algorithm

    def refinement_of(self, init: str) -> str:
        """Returns the name of the refinement that follows this init, which may be "none"."""
        unrefined = not self.max_iterations or (self.refine == "auto" and init != "auto")
        return "none" if unrefined else self.refine

    def search_of(self, init: str, columns: int | None = None) -> Refinement:
        """Returns the refinement that follows this init, with `auto` resolved by effort and
        columns.
        """
        name = self.refinement_of(init)
        if name != "auto":
            return REFINEMENTS[name]
        return ONE_COLUMN if columns == 1 else EFFORTS[self.effort]

    @cached_property
    def runs(self) -> list[Run]:
        """All the job's runs, in order.

        Every candidate gets the same seeds, and its first run gets the job's own.
        """
        seeds = [self.seed]
        if self.repeats > 1:
            seeds += np.random.SeedSequence(self.seed).generate_state(self.repeats - 1).tolist()
        grid = itertools.product(self.ks, self.starts, self.algorithm)
        pairs = [
            (each, seed)
            for each in map(Candidate._make, grid)
            for seed in seeds[: self.repeats_of(each.init)]
        ]
        return [Run(number, *pair) for number, pair in enumerate(pairs)]
