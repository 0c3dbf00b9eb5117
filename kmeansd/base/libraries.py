"""Recognizes the values of libraries that are slow to import, without importing them."""

import sys


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Says whether the value is of one of a module's classes.

    It cannot be if the module is not imported, or if another thread is still importing it and the
    class is yet to be defined.
    """
    library = sys.modules.get(module)
    return library is not None and any(
        isinstance(value, getattr(library, name, ())) for name in classes
    )
