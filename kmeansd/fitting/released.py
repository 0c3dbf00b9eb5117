"""Opens the pickles of earlier releases, which name modules that have since moved."""

import sys
from types import ModuleType

from kmeansd.base.attributes import Attributes
from kmeansd.engine import Codebook

_MOVED = {
    "kmeansd.attributes": {"Attributes": Attributes},
    "kmeansd.engine.model": {"Model": Codebook},
}


def alias_moved_modules() -> None:
    """Makes the old names importable. A pickle imports `Fit` before it asks for any of them."""
    for name, classes in _MOVED.items():
        sys.modules[name] = module = ModuleType(name)
        vars(module).update(classes)
