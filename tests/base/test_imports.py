"""Another thread may be part of the way through a library's import."""

import sys
from types import ModuleType

import pytest

from kmeansd import fit


@pytest.mark.parametrize("library", ["scipy.sparse", "pandas", "polars", "dask.array"])
def test_a_library_that_is_half_imported_does_no_harm(monkeypatch, library):
    fit([0, 2], 1, init="random")  # This loads all that it needs.
    monkeypatch.setitem(sys.modules, library, ModuleType(library))
    assert fit([0, 2], 1, init="random").sse == 2
