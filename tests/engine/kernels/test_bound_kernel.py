"""A bound kernel skips the check of its arguments' types, and still runs the right code."""

import numba
import numpy as np
import pytest

from kmeansd.engine.kernels.jit import BoundKernel


def add_to(total, amount):
    total[0] += amount


@pytest.mark.parametrize("dtypes", [[np.int32], [np.int32, np.float64]], ids=["one", "two"])
def test_every_call_runs_the_code_for_its_own_types(dtypes):
    compiled = numba.njit(add_to)
    totals = [np.zeros(1, dtype) for dtype in dtypes]
    bound = [BoundKernel(compiled, total, 2) for total in totals]
    for call in bound * 3:
        call()
    assert [total.item() for total in totals] == [6] * len(dtypes)
