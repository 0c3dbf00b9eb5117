"""The `@operation` decorator, with which a view declares what it takes and returns.

One declaration both validates the query and becomes the view's entry in the spec.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from flask import Response, request
from marshmallow import Schema

from service.schemas.loading import load

View = Callable[..., Response]

TEXT = {"type": "string"}
BINARY = {"type": "string", "format": "binary"}


@dataclass(frozen=True)
class Reply:
    """A response in the spec. `content` is a JSON body's schema, or schemas by media type."""

    description: str
    content: type[Schema] | Mapping[str, Any] | None = None
    headers: Sequence[str] = ()


@dataclass(frozen=True)
class Operation:
    """What a view declares about itself.

    `problems` are error statuses beyond those that the spec infers. `headers` names the request
    headers that it reads. A `public` view needs no API key.
    """

    summary: str
    responses: Mapping[int, Reply]
    problems: Sequence[int] = ()
    query: Schema | None = None
    # A request that carries a table. Its fields may be in the query or in the body.
    table_request: Schema | None = None
    # For a request whose body is a JSON object: the schemas of which it must match one.
    json_bodies: Sequence[type[Schema] | Mapping[str, Any]] = ()
    examples: Mapping[str, Any] = field(default_factory=dict)
    headers: Sequence[str] = ()
    public: bool = False


def operation(summary: str, responses: Mapping[int, Reply], **facts: Any) -> Callable[[View], View]:
    """Returns a decorator that attaches an Operation to a view, and validates its query.

    `facts` are the Operation's other fields. The view gets the query's fields as keyword arguments,
    and its docstring becomes the description in the spec.
    """
    declared = Operation(summary, responses, **facts)

    def decorate(view: View) -> View:
        @functools.wraps(view)
        def validated(**path: str) -> Response:
            query = load(declared.query, request.args) if declared.query else {}
            return view(**path, **query)

        validated.operation = declared  # type: ignore[attr-defined]
        return validated

    return decorate


def operation_of(view: Callable[..., Any]) -> Operation | None:
    return getattr(view, "operation", None)


def is_public(view: Callable[..., Any]) -> bool:
    declared = operation_of(view)
    return declared is not None and declared.public
