"""Opens a `Fit` that an earlier release pickled or saved."""

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Unsupported
from kmeansd.engine import Codebook

FORMAT = 3
# Pickles from before format 3 name these classes, which have since moved.
_MOVED: dict[str, dict[str, type]] = {
    "kmeansd.attributes": {"Attributes": Attributes},
    "kmeansd.engine.model": {"Model": Codebook},
}


def alias_moved_modules() -> None:
    """Makes the modules in `_MOVED` importable under their old names, for old pickles.

    It is enough to do this when `Fit` is imported, since a pickle asks for `Fit` before it asks for
    any of them.
    """
    for name, classes in _MOVED.items():
        sys.modules[name] = module = ModuleType(name)
        vars(module).update(classes)


def upgraded(state: Mapping[str, Any]) -> dict[str, Any]:
    """Converts the state of a `Fit` from any earlier format to this one, and returns its fields.

    Raises Unsupported if the state is in a newer format.
    """
    fields = dict(state)
    version = fields.pop("format", 2)  # Earlier pickles do not say.
    if version > FORMAT:
        raise Unsupported(f"This is in format {version}, from a newer kmeansd. Upgrade kmeansd.")
    if version == FORMAT:
        return fields
    # Before format 3, `_model` was only a codebook. The recipe and the other facts were in
    # `_origin`, which release 1.0 did not have.
    codebook, origin = fields["_model"], fields.pop("_origin", None) or {}
    record = codebook.to_dict() if isinstance(codebook, Codebook) else codebook
    return fields | {
        "_model": record | {"recipe": origin.get("recipe")},
        "_select_by": origin.get("select_by"),
        "_fingerprint": origin.get("fingerprint"),
    }
