"""Finds the columns of a followed fit in a new table, and in the rows that are made of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from kmeansd.base.errors import Invalid
from kmeansd.base.notations import Dates, Ranks
from kmeansd.engine.following.earlier import ABSENT, Earlier
from kmeansd.pipeline.following import AFRESH, Followed
from kmeansd.pipeline.recipe import Recipe
from kmeansd.tables import Table
from kmeansd.tables.columns.categories import codes_among
from kmeansd.tables.columns.choice import ROLES
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.columns.sparse import with_sparse_columns_on_demand
from kmeansd.tables.table import quote, quote_all

_LISTING_COLUMNS = (
    *("columns", "category_columns", "geo_columns"),
    *("log_columns", "date_columns", "empty_as_value"),
)


@dataclass(frozen=True)
class FoundColumns:
    """A followed fit's columns, as `predict` would find them in a new table."""

    followed: Followed
    given: Mapping[str, Any]  # the request's own fields
    # Each one's name in the new table. Sparse rows may never mention one, which is then None.
    names: Mapping[str, str | None]
    all_sparse: bool  # whether the table is sparse, and the fit left none of its columns out

    @classmethod
    def of(cls, followed: Followed, table: Table, given: Mapping[str, Any]) -> "FoundColumns":
        """Finds the columns, or raises Invalid with the names of those that are missing."""
        recipe = followed.model.table_recipe()
        layout = recipe.layout
        table = with_sparse_columns_on_demand(replace(table))  # A copy takes any warnings.
        if not ((layout.named and table.named) or table.sparse):
            table = _without_new_roles(table, layout.width, given)
        try:
            all_numbers = not (recipe.attributes or recipe.notations)
            positions = layout.find(table, ColumnFinder(table), all_numbers)
        except Invalid as error:
            detail = error.detail.replace("The job", followed.name, 1)
            raise Invalid(f"{detail} {AFRESH}", error.pointer) from None
        names = [None if each == ABSENT else table.columns[each].name for each in positions]
        others = max(layout.label_columns, len(recipe.roles))
        all_sparse = bool(table.sparse) and len(names) + others >= layout.width
        return cls(followed, given, dict(zip(layout.columns, names, strict=True)), all_sparse)

    def fields(self) -> dict[str, Any]:
        """Returns the request's fields with the inherited ones, which name the table's columns."""
        fields = self.followed.fields(self.given)
        if self.followed.model.recipe is None:
            fields.setdefault("columns", list(self.names))
        inherited = fields.keys() - self.given.keys()
        for field in inherited.intersection(_LISTING_COLUMNS):
            fields[field] = [now for name in fields[field] if (now := self.names[name])]
        if "ordinal_columns" in inherited:
            ranks = fields["ordinal_columns"].items()
            fields["ordinal_columns"] = {self.names.get(n, n): words for n, words in ranks}
        if self.all_sparse and "columns" in inherited:
            del fields["columns"]  # So that terms that are new are clustered too.
        return fields

    def earlier(self, recipe: Recipe) -> Earlier:
        """Returns the followed fit as the engine takes it, for rows that were made by `recipe`.

        Raises Invalid if one of its columns is no longer clustered, or not as the same thing.
        """
        before, name = self.followed.model.table_recipe(), self.followed.name
        position_of = {column: position for position, column in enumerate(recipe.columns)}
        positions, codes = [], []
        for column, now in self.names.items():
            if now is not None and now not in position_of:
                detail = f"{name} clusters {quote(column)}, which this request leaves out."
                raise Invalid(f"{detail} {AFRESH}", "/columns")
            if now is not None and (kind := _kind(before, column)) != _kind(recipe, now):
                detail = f"{name} clusters {quote(column)} as {kind}, not as {_kind(recipe, now)}."
                raise Invalid(f"{detail} {AFRESH}", "/follows")
            positions.append(ABSENT if now is None else position_of[now])
        if before.attributes and recipe.attributes:
            for column, values in before.attributes.categories.items():
                now_values = recipe.attributes.categories[self.names[column] or column]
                codes.append(codes_among(now_values, values))
        width = len(recipe.columns)
        return self.followed.for_rows(positions, codes, width, recipe.attributes, self.given)


def _without_new_roles(table: Table, width: int, given: Mapping[str, Any]) -> Table:
    """Returns the table without the columns past `width` that the request gives a role by name.

    `fit` adds its weights as such a column, which must not hinder a match by position.
    """
    roles = {given.get(role) for role in ROLES}
    added = [column for column in table.columns[width:] if column.name not in roles]
    return replace(table, columns=[*table.columns[:width], *added])


def _kind(recipe: Recipe, column: str) -> str:
    """Returns words for what a column's numbers stand for. Two fits must agree on them."""
    attributes = recipe.attributes
    if attributes and column in attributes.categories:
        return "a category"
    if attributes and column in attributes.geo:
        return ("a latitude", "a longitude")[attributes.geo.index(column)]
    match recipe.notations.get(column):
        case Ranks(words):
            return f"the ranks {quote_all(words)}"
        case Dates():
            return "dates"
    return "numbers"
