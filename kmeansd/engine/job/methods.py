"""Every method and measure, described for people and programs that have to choose one."""

from typing import Any

from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.inits import INITS, Init
from kmeansd.engine.measures import MEASURES
from kmeansd.engine.refinements import REFINEMENTS

_INITS = sorted(
    INITS.values(),
    key=lambda init: (init.name != "auto", not init.recommended, init.family, init.name),
)
# What an option of the kind `MethodName` may name.
METHOD_NAMES = {
    "init": [init.name for init in _INITS],
    "algorithm": list(ALGORITHMS),
    "refinement": list(REFINEMENTS),
    "measure": list(MEASURES),
    "selector": ["auto", "objective", *(name for name, each in MEASURES.items() if each.internal)],
}


def describe_methods() -> dict[str, list[dict[str, Any]]]:
    """Returns the inits, algorithms, refinements and measures as `GET /v1/methods` lists them."""
    return {
        "inits": [_describe_init(init) for init in _INITS],
        "algorithms": [
            {"name": name, **_facts(each, "summary", "source")} for name, each in ALGORITHMS.items()
        ],
        "refinements": [
            {"name": name, **_facts(each, "summary", "source")}
            for name, each in REFINEMENTS.items()
        ],
        "metrics": [
            _facts(each, "name", "summary", "internal", "better") for each in MEASURES.values()
        ],
    }


def _describe_init(init: Init) -> dict[str, Any]:
    return {
        **_facts(init, "name", "family", "summary", "recommended", "source", "complexity"),
        **_facts(init, "deterministic", "order_invariant", "weights", "max_rows"),
        "options": [
            {
                **_facts(option, "name", "default", "summary"),
                "type": "integer" if option.type is int else "number",
            }
            for option in init.options
        ],
    }


def _facts(method: object, *names: str) -> dict[str, Any]:
    """Returns the method's attributes of these names, as a dict."""
    return {name: getattr(method, name) for name in names}
