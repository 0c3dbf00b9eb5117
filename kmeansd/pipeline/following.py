"""Defines the fit that a request follows: the options that it hands down, and its columns' places.

Options are inherited in two steps. `Followed.fields` needs no table, and names columns as the
earlier fit did. `FoundColumns` then finds those in the new table.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kmeansd.base.attributes import UNSEEN, Attributes
from kmeansd.base.errors import Invalid
from kmeansd.base.notations import Dates
from kmeansd.base.wording import counted
from kmeansd.engine import Result
from kmeansd.engine.following.earlier import ABSENT, ADDED, Earlier
from kmeansd.engine.measures import MEASURES
from kmeansd.engine.scaling import TfIdf
from kmeansd.options import ClusteringOptions, ColumnOptions, ReadingOptions, given_for
from kmeansd.options.clustering import LIMIT_FIELDS
from kmeansd.pipeline.exported import ExportedModel
from kmeansd.pipeline.model import Model

AFRESH = "To start afresh, set follows to none."
_START = ("init", "init_options", "repeats", "refine", "effort")
_CHOICE_OF_K = ("k_min", "k_max", "select_by")
# A request that gives one of these fields does not inherit the others, which were settled to suit
# its earlier value.
_REPLACES = {
    "init": _START,
    "initial_centers": (*_START, "k"),
    "effort": _START,
    "refine": ("effort",),
    "algorithm": ("select_by",),
    **dict.fromkeys(_CHOICE_OF_K[1:], _CHOICE_OF_K[1:]),
}
# What `prepare=auto` chooses, beside the options for columns.
_PREPARED = ("normalize", "category_weight", "outlier_fraction")
# The options that decide where a run from given centers ends.
_ENDING = ("algorithm", "effort", "max_iterations", "tolerance")


@dataclass(frozen=True)
class Followed:
    """The fit that a request follows. `name` is what a message calls it."""

    name: str
    model: Model
    result: Result
    options: Mapping[str, Any]

    @classmethod
    def of(cls, name: str, exported: ExportedModel) -> "Followed":
        return cls(name, exported.model, exported.result, exported.options)

    def to_json(self) -> bytes:
        """Returns the JSON of an `ExportedModel`, with only what following takes."""
        model, result = replace(self.model, baseline=None), replace(self.result, changes=None)
        return ExportedModel.of(model, result, self.options, None, None).to_json()

    def refuse_texts(self, given: Mapping[str, Any]) -> None:
        """Raises Invalid if it or the request is a fit of texts, which finds its own axes."""
        if given.get("text_columns"):
            raise Invalid("A fit of text_columns cannot follow. Leave out follows.", "/follows")
        if self.model.embedding_name:
            raise Invalid(
                f"{self.name} is a fit of texts, which hands nothing down. Give k and "
                "text_columns without follows or, for other columns, set follows to none.",
                "/follows",
            )

    def reading(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the options for reading a file that it was given, and that the request lacks."""
        own = given_for(ReadingOptions, self.options)
        return {name: value for name, value in own.items() if name not in given}

    def fields(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the request's fields, with the inherited ones for those that it leaves out.

        Fixed centers are not yet among them, since they depend on the new rows' columns.
        """
        inherited = self._clustering(given)
        if given.get("prepare") == "auto" != self.options.get("prepare"):
            inherited = {name: value for name, value in inherited.items() if name not in _PREPARED}
            return {**inherited, **(self.model.recipe.roles if self.model.recipe else {}), **given}
        if self.model.codebook.scaling and "normalize" not in {**inherited, **given}:
            if not isinstance(self.model.codebook.scaling, TfIdf):
                raise Invalid(f"Give normalize: {self.name} does not record its own.", "/normalize")
            inherited["normalize"] = "tf-idf"
        return {**inherited, **self._columns(), **given}

    def _clustering(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the clustering options that go with those that the request gives."""
        own = {"algorithm": self.result.algorithm, **given_for(ClusteringOptions, self.options)}
        dropped = {"initial_centers", "true_centers", "fixed_centers"}
        dropped.update(*(others for name, others in _REPLACES.items() if name in given))
        if "init" not in own:  # It started from given centers.
            dropped.update(_START)
        if any(isinstance(given.get(name), list) for name in LIMIT_FIELDS):
            dropped.add("k")
        if _way_of_choosing(given.get("k", self.result.k)) != _way_of_choosing(own.get("k")):
            dropped.update(_CHOICE_OF_K)
        # The earlier rows may have narrowed the range, through the limits or by their number.
        if own.keys() & set(LIMIT_FIELDS):
            dropped.update(["k_min", "k_max"])
        if own.get("select_by") == "auto" and own.get("k_max", 0) >= self.result.sizes.sum() - 1:
            dropped.add("k_max")
        if "label_column" not in {**self.options, **given}:
            own["metrics"] = [
                name
                for name in own.get("metrics", ())
                if name in MEASURES
                and MEASURES[name].works_without_classes("true_centers" in given)
            ]
        own["k"] = self.result.k
        return {name: value for name, value in own.items() if name not in dropped}

    def _columns(self) -> dict[str, Any]:
        """Returns the options for columns, with the name of any that was given by its position."""
        recipe, own = self.model.recipe, given_for(ColumnOptions, self.options)
        if recipe is None:
            return {}
        attributes = recipe.attributes or Attributes([], [], {})
        lists = {
            "category_columns": list(attributes.categories),
            "geo_columns": attributes.geo,
            "log_columns": list(attributes.logs),
            "date_columns": [n for n, each in recipe.notations.items() if isinstance(each, Dates)],
            "empty_as_value": list(recipe.empty_as_value),
        }
        # Even an empty list must be given, or `prepare=auto` would choose again.
        automatic = own.get("prepare") == "auto"
        own = {name: value for name, value in own.items() if name not in lists}
        own |= {name: value for name, value in lists.items() if value or automatic}
        return own | {"columns": list(recipe.columns), "missing": recipe.missing, **recipe.roles}

    @contextmanager
    def explaining(self, given: Mapping[str, Any]) -> Iterator[None]:
        """Adds to a refusal of a field that the request does not give that it was inherited."""
        try:
            yield
        except Invalid as error:
            field = (error.pointer or "/").split("/")[1]
            if field not in given and field in self.fields(given):
                error.detail += f" {field} is inherited from {self.name}. {AFRESH}"
                error.args = (error.detail,)
            raise

    def with_fixed_centers(self, fields: Mapping[str, Any], earlier: Earlier) -> Mapping[str, Any]:
        """Returns the fields with the earlier fixed centers, unless they have their own."""
        if not self.result.fixed or "fixed_centers" in fields:
            return fields
        if ADDED in earlier.center_columns:
            detail = f"The fixed_centers of {self.name} lack the added columns. Give them again."
            raise Invalid(detail, "/fixed_centers")
        return {**fields, "fixed_centers": earlier.centers_now()[: self.result.fixed].tolist()}

    def for_array(self, width: int, given: Mapping[str, Any]) -> Earlier:
        """Returns it as the engine takes it, for a bare array that follows another."""
        columns = self.model.columns
        if width != len(columns):
            lacking = f", and so lack {columns[width]}" if width < len(columns) else ""
            raise Invalid(
                f"{self.name} was fitted on {counted(len(columns), 'column')}, but the new rows "
                f"have {width:,}{lacking}.",
                "/data",
            )
        return self.for_rows(range(width), [], width, None, given)

    def for_rows(
        self,
        positions: Sequence[int],
        codes: list[list[int]],
        width: int,
        attributes: Attributes | None,
        given: Mapping[str, Any],
    ) -> Earlier:
        """Returns it as the engine takes it, for rows of `width` columns that have `attributes`.

        `positions` and `codes` are as in `Earlier`.
        """
        model, result, recipe = self.model, self.result, self.model.recipe
        center_columns = np.full(len(attributes.columns) if attributes else width, ADDED)
        plain = np.array(positions[: len(positions) - len(codes)], np.int64)
        center_columns[plain[plain != ABSENT]] = np.flatnonzero(plain != ABSENT)
        if attributes and (before := model.codebook.attributes):
            spans = attributes.spans()
            for position, own, span in zip(
                positions[len(plain) :], codes, before.spans(), strict=True
            ):
                columns = [ABSENT if code == UNSEEN else span.start + code for code in own]
                center_columns[spans[position - attributes.first_category]] = columns
        changed = (
            not np.array_equal(np.ravel(given[name]), np.ravel(self.options.get(name, "")))
            for name in _ENDING
            if name in given
        )
        return Earlier(
            model.codebook,
            result.centers,
            result.sizes,
            result.cluster_sse,
            None if any(changed) else result.objective,
            result.converged,
            [model.cluster_names.get(number) for number in range(result.k)],
            result.columns or model.columns,
            recipe.notations if recipe else {},
            recipe.fill if recipe else None,
            np.array(positions, np.int64),
            codes,
            center_columns,
        )


def _way_of_choosing(k: Any) -> str:
    """Returns how a value of `k` has it chosen: "given", among a "list", or by "auto"."""
    ks = np.ravel(k).tolist()
    return "auto" if ks == ["auto"] else "list" if len(ks) > 1 else "given"
