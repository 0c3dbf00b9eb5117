"""How an option is declared: as a field of a dataclass, made with `option`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any

from kmeansd.options.kinds import Kind


@dataclass(frozen=True, kw_only=True)
class Support:
    """The kinds of job in which a method, an option or one of an option's values may be used.

    By default it is refused on shards, so that a new option is never ignored there.
    `kmeansd/engine/job/support.py` checks these declarations.
    """

    shards: bool = False
    # Whether sparse rows stay sparse. A method leaves this out: it follows from its `takes`.
    sparse: bool = True
    size_limits: bool = True  # and so too limits on loads, and fixed centers
    attributes: bool = True  # columns of categories, of coordinates or on a log scale
    # Whether it shifts a column whose least value is not 0, and so may make sparse rows dense.
    shifts_minimum: bool = False
    # Its position, from 1, among the values that a refusal of sparse rows suggests; 0 if none.
    suggested_for_sparse: int = 0
    # The message that refuses it with size limits or attributes, where the general one would not
    # help. `{columns}` stands for the option that gave the attributes, and `{limits}` for the
    # limits.
    refusal: str | None = None


ON_SHARDS = Support(shards=True)
IN_MEMORY = Support()


@dataclass(frozen=True)
class Option:
    """One field of a request: its values, its description, and the jobs that may use it."""

    kind: Kind
    summary: str
    default: str | None = None  # in words
    # For the option as a whole, or for each of its values. A method declares its own.
    support: Support | Mapping[str, Support] | None = None
    off: Any = None  # a value that does the same as leaving the option out

    @property
    def description(self) -> str:
        """The summary, followed by the default."""
        return self.summary + (f" By default {self.default}." if self.default else "")


def option(
    kind: Kind,
    summary: str,
    default: Any = None,
    in_words: str | None = None,
    *,
    support: Support | Mapping[str, Support] | None = None,
    off: Any = None,
) -> Any:
    """Returns the dataclass field that declares an option.

    `in_words` describes a default that depends on the data or on other options.
    """
    if in_words is None and isinstance(default, str | int | float):
        in_words = f"`{str(default).lower()}`"
    metadata = {"option": Option(kind, summary, in_words, support, off)}
    if isinstance(default, list | dict):
        return field(default_factory=default.copy, metadata=metadata)
    return field(default=default, metadata=metadata)


def declared(group: Any) -> dict[str, Option]:
    """Returns the options of a group, which is a dataclass or an instance of one, by name."""
    return dict(_declared_in(group if isinstance(group, type) else type(group)))


@cache
def _declared_in(group: type) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for each in fields(group) if each.metadata}


def given_for(group: Any, request: Mapping[str, Any]) -> dict[str, Any]:
    """Returns those of a request's fields that belong to the group."""
    return {name: request[name] for name in declared(group) if name in request}
