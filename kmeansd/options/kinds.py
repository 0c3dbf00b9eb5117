"""The kinds of value that an option takes.

Each kind can check a value, read one from text, and describe itself in JSON Schema.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from kmeansd.base.errors import Invalid
from kmeansd.base.model_names import (
    NAME_PATTERN,
    NAME_RULE,
    RESERVED_PATTERN,
    ModelRef,
    is_model_name,
)
from kmeansd.base.wording import quote_value

LARGEST_INTEGER = 2**63 - 1
LARGEST_COUNT = 2**31 - 1

# The names of the inits, the algorithms and so on, which only the engine knows.
Methods = Mapping[str, Iterable[str]]


class Kind:
    """A set of JSON values that an option accepts. A refusal's pointer is relative to the value."""

    expected = ""
    metavar = "NAME"  # what stands for a value in the command line's help
    methods: str | None = None  # the entry of `Methods` that it names
    many: "Many | None" = None  # its form as a list, if it has one
    json_text: str | None = None  # for what a query or form gives as JSON text: how

    def accepts(self, value: Any) -> bool:
        raise NotImplementedError

    def schema(self, methods: Methods) -> dict[str, Any]:
        """Returns the JSON Schema of its values. `methods` supplies the names that it may have to
        list.
        """
        raise NotImplementedError

    def read(self, value: Any) -> Any:
        """Returns the JSON value as the option holds it, or raises `Invalid` if it is not of this
        kind.
        """
        if not self.accepts(value):
            raise Invalid(f"Expected {self.expected}; got {quote_value(value)}.", "")
        return value

    def parse(self, text: str) -> Any:
        """Returns the JSON value that a text stands for.

        Text that cannot be parsed is returned as it is, for `read` to refuse.
        """
        return text

    def from_texts(self, texts: list[str]) -> Any:
        """Returns the JSON value of a query's or a form's field, from the text of each time it
        occurs.
        """
        if len(texts) > 1:
            raise Invalid(f"Takes one value, but was given {len(texts)} times.", "")
        return self.parse(texts[0])


class Text(Kind):
    def __init__(self, longest: int = 1000, metavar: str = "NAME") -> None:
        self.longest, self.metavar = longest, metavar
        self.expected = f"a string of 1 to {longest} characters"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str) and 1 <= len(value) <= self.longest

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {"type": "string", "minLength": 1, "maxLength": self.longest}


class Choice(Kind):
    def __init__(self, *choices: str) -> None:
        self.choices = choices
        self.expected = " or ".join(map(quote_value, choices))
        self.metavar = "|".join(choices)

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str) and value in self.choices

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {"type": "string", "enum": list(self.choices)}


class MethodName(Kind):
    """The name of an init, an algorithm or another method.

    Any short string passes here. The engine checks the name, since it can tell what was meant.
    """

    expected = "a name from /v1/methods"
    methods: str

    def __init__(self, methods: str) -> None:
        self.methods = methods

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str) and len(value) <= 100

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {"type": "string", "enum": list(methods[self.methods])}

    def parse(self, text: str) -> Any:
        # In a URL, the plus signs of k-means++ arrive as spaces.
        return re.sub(r"(?<=means)[ +]{2}$", "++", text)


class ModelName(Kind):
    expected = f"a model's name: {NAME_RULE}"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str) and is_model_name(value)

    def schema(self, methods: Methods) -> dict[str, Any]:
        # The reserved names are left out: Schemathesis fails on a `not` in a form that has a file.
        return {"type": "string", "pattern": f"^{NAME_PATTERN}$"}


class FollowedName(Kind):
    expected = "a model's name, a version such as churn@3, a job's id, or none"
    metavar = "MODEL|JOB|none"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str) and bool(
            ModelRef.parse(value) or re.fullmatch(RESERVED_PATTERN, value)
        )

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {"type": "string", "pattern": f"^{NAME_PATTERN}(@[1-9][0-9]{{0,8}})?$"}


class Flag(Kind):
    expected = "true or false"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, bool)

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {"type": "boolean"}

    def parse(self, text: str) -> Any:
        return {"true": True, "false": False}.get(text.lower(), text)


class Number(Kind):
    """A number from `least` to `most`. With `positive`, `least` itself is left out."""

    metavar = "X"

    def __init__(self, least: float = 0, most: float | None = None, positive: bool = False) -> None:
        self.least, self.most, self.positive = least, most, positive
        self.expected = f"a number {'above' if positive else 'of at least'} {least}"
        self.expected += "" if most is None else f" and at most {most}"

    def accepts(self, value: Any) -> bool:
        if type(value) not in (int, float) or (self.positive and value == self.least):
            return False
        return self.least <= value <= (1e308 if self.most is None else self.most)

    def schema(self, methods: Methods) -> dict[str, Any]:
        least = {"exclusiveMinimum" if self.positive else "minimum": self.least}
        return {"type": "number", **least, **({} if self.most is None else {"maximum": self.most})}

    def parse(self, text: str) -> Any:
        if re.fullmatch(r"-?[0-9]{1,19}", text) and abs(int(text)) <= LARGEST_INTEGER:
            return int(text)
        if re.fullmatch(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text[:400]):
            return float(text) if len(text) <= 400 and math.isfinite(float(text)) else text
        return text


class Integer(Number):
    metavar = "N"

    def __init__(self, least: float, most: float | None = None) -> None:
        super().__init__(least, most)
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        self.expected = f"a whole number {span}"

    def accepts(self, value: Any) -> bool:
        return super().accepts(value) and value % 1 == 0 and value <= LARGEST_INTEGER

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {**super().schema(methods), "type": "integer"}

    def read(self, value: Any) -> int:
        return int(super().read(value))


class Many(Kind):
    """A list of at least `least` values of one kind."""

    def __init__(self, item: Kind, least: int = 1) -> None:
        self.item, self.least, self.many = item, least, self
        self.methods, self.metavar = item.methods, item.metavar
        self.expected = "a list" if least == 0 else "a list of one or more"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, list) and len(value) >= self.least

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {"type": "array", "items": self.item.schema(methods), "minItems": self.least}

    def read(self, value: Any) -> list[Any]:
        items = []
        for position, item in enumerate(super().read(value)):
            try:
                items.append(self.item.read(item))
            except Invalid as error:
                raise Invalid(error.detail, f"/{position}") from None
        return items

    def from_texts(self, texts: list[str]) -> Any:
        # A column's name may hold a comma; a number or a method's name may not.
        if isinstance(self.item, Number | MethodName) and any("," in text for text in texts):
            raise Invalid("To give several values, repeat the field in place of commas.", "")
        return [self.item.parse(text) for text in texts]


class ManyOrNone(Many):
    """A list that may be empty, where that means something. As text, the empty list is `[]`."""

    def __init__(self, item: Kind) -> None:
        super().__init__(item, least=0)

    def from_texts(self, texts: list[str]) -> Any:
        return [] if texts == ["[]"] else super().from_texts(texts)


class Either(Kind):
    """A value of any of several kinds. The first kind that accepts it reads it."""

    def __init__(self, *kinds: Kind) -> None:
        self.kinds = kinds
        self.many = next((kind.many for kind in kinds if kind.many), None)
        self.methods, self.metavar = kinds[0].methods, kinds[0].metavar
        self.expected = ", or ".join(kind.expected for kind in kinds)

    def accepts(self, value: Any) -> bool:
        return any(kind.accepts(value) for kind in self.kinds)

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {"anyOf": [kind.schema(methods) for kind in self.kinds]}

    def read(self, value: Any) -> Any:
        super().read(value)
        return next(kind for kind in self.kinds if kind.accepts(value)).read(value)

    def parse(self, text: str) -> Any:
        values = ((kind, kind.parse(text)) for kind in self.kinds)
        first = self.kinds[0].parse(text)
        return next((value for kind, value in values if kind.accepts(value)), first)

    def from_texts(self, texts: list[str]) -> Any:
        if self.many and (len(texts) > 1 or "," in texts[0]):
            return self.many.from_texts(texts)
        return super().from_texts(texts)


class PerCluster(Either):
    """One number for all clusters, or a list with one for each. The two do not mean the same."""

    def __init__(self, item: Number) -> None:
        super().__init__(item, Many(item))


class Centers(Kind):
    """A list of centers. The engine checks its shape and cells, given the data's columns."""

    expected = "a list of rows"
    metavar = "JSON|FILE"
    json_text = "JSON text, or the field repeated with one center each, such as `1.5,2`"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, list)

    def schema(self, methods: Methods) -> dict[str, Any]:
        number = {"type": "number"}
        by_name = {"type": "object", "additionalProperties": number}
        center = [{"type": "array", "items": number}, number, by_name]
        return {"type": "array", "minItems": 1, "items": {"anyOf": center}}

    def from_texts(self, texts: list[str]) -> Any:
        values = [json_or_text(text if "[" in text else f"[{text}]") for text in texts]
        return values[0] if len(texts) == 1 and "[" in texts[0] else values


class NamedNumbers(Kind):
    """An object whose values are all numbers."""

    expected = 'an object of numbers, such as {"bins": 64}'
    metavar = "NAME=NUMBER"
    json_text = "JSON text"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, dict) and all(type(v) in (int, float) for v in value.values())

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {"type": "object", "additionalProperties": {"type": "number"}}

    def parse(self, text: str) -> Any:
        return json_or_text(text)


class NamedLists(Kind):
    """An object whose values are each a list of 2 to `most` strings."""

    metavar = "JSON"
    json_text = "JSON text"

    def __init__(self, most: int) -> None:
        self.most, self._words = most, Many(Text(), least=2)
        self.expected = f'an object of lists of 2 to {most} strings, such as {{"size": ["S", "M"]}}'

    def accepts(self, value: Any) -> bool:
        return isinstance(value, dict) and all(
            self._words.accepts(own)
            and len(own) <= self.most
            and all(map(self._words.item.accepts, own))
            for own in value.values()
        )

    def schema(self, methods: Methods) -> dict[str, Any]:
        words = {**self._words.schema(methods), "maxItems": self.most}
        return {"type": "object", "additionalProperties": words}

    def parse(self, text: str) -> Any:
        return json_or_text(text)


class ClusterNames(Kind):
    """An object from clusters' numbers to their names. Null stands for no name."""

    number, name = "0|[1-9][0-9]{0,8}", Text(200)
    expected = f'an object such as {{"0": "Loyal"}}, with names of 1 to {name.longest} characters'

    def accepts(self, value: Any) -> bool:
        return isinstance(value, dict) and all(
            re.fullmatch(self.number, number) and (name is None or self.name.accepts(name))
            for number, name in value.items()
        )

    def schema(self, methods: Methods) -> dict[str, Any]:
        return {
            "type": "object",
            "propertyNames": {"pattern": f"^({self.number})$"},
            "additionalProperties": {**self.name.schema(methods), "type": ["string", "null"]},
        }


def one_or_many(item: Kind) -> Either:
    """Returns the kind that accepts one such value, or a list of them."""
    return Either(item, Many(item))


def json_or_text(text: str) -> Any:
    """Returns the text parsed as JSON, or the text itself if it is not JSON."""
    try:
        return orjson.loads(text.encode(errors="replace"))
    except orjson.JSONDecodeError:
        return text
