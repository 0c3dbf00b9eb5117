"""Says what a model may be called, and how one of its versions is named."""

import re
from typing import NamedTuple

NAME_PATTERN = "[a-z0-9][a-z0-9._-]{0,63}"
# Where a model may be named, these mean no model and a job.
RESERVED_PATTERN = "none|[0-9a-f]{32}"
NAME_RULE = (
    "up to 64 of a-z, 0-9, `.`, `_` and `-`, starting with a letter or a digit, and neither "
    "`none` nor shaped like a job's id"
)
LAST_VERSION = 999_999_999

_NAME = re.compile(f"(?!(?:{RESERVED_PATTERN})(?:@|$)){NAME_PATTERN}")
_REF = re.compile(f"({_NAME.pattern})(?:@([1-9][0-9]{{0,8}}))?")


def is_model_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text))


class ModelRef(NamedTuple):
    """A model's name with a version's number, or with None for whichever version is current."""

    name: str
    number: int | None = None

    @classmethod
    def parse(cls, text: str) -> "ModelRef | None":
        """Reads `name` or `name@3`. Returns None for any other text."""
        found = _REF.fullmatch(text)
        return cls(found[1], int(found[2]) if found[2] else None) if found else None

    def __str__(self) -> str:
        return self.name if self.number is None else f"{self.name}@{self.number}"
