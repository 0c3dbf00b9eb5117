"""After the warm-up, no kernel is compiled or loaded. It takes a process that is not yet warm."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kmeansd import engine, fit
from kmeansd.engine.algorithms import ALGORITHMS, OBJECTIVES
from kmeansd.engine.kernels.jit import KERNELS
from kmeansd.engine.refinements import REFINEMENTS
from tests.engine import naive


def compiled():
    return {kernel.__name__: len(kernel.signatures) for kernel in KERNELS}


def inputs():
    rng = np.random.default_rng(0)
    for dtype, weights in ((np.float32, None), (np.float64, rng.integers(0, 3, 3000))):
        yield np.asfortranarray(naive.blobs(0, 3000, 2, 9), dtype), weights


def check_the_api():
    engine.Codebook.warm_up()
    warm = compiled()
    for points, weights in inputs():
        fields = {"k": 9, "normalize": "z-score", "algorithm": ["lloyd", "spherical"]}
        engine.resolve_options(fields, engine.Data(points, weights))
        for metric in OBJECTIVES:
            model = engine.Codebook(points[:9].astype(float), metric, None, points.dtype.name)
            model.predict(points)
            model.predict(points[:1])
    assert compiled() == warm, compiled().items() - warm.items()


def check_the_worker():
    engine.warm_up()
    assert set(compiled().values()) == {1}, compiled()
    for points, weights in inputs():
        options = {"weights": weights, "repeats": 1, "normalize": "z-score"}
        fit(points, 9, init=["auto", "random"], algorithm=list(ALGORITHMS), **options)
        fit(points, 9, balanced=True, **options)
        fit(points, 9, balanced=True, loads=np.arange(3000) % 7, **options)
        for refine in REFINEMENTS:
            fit(points, 4, init="maximin", refine=refine, **options)
    assert set(compiled().values()) == {1}, compiled()


@pytest.mark.slow
def test_after_the_warm_up_no_request_or_job_compiles_anything():
    # A process each, as in the service.
    for check in ("check_the_api", "check_the_worker"):
        program = f"from tests.engine.job.test_warming import {check}; {check}()"
        root = Path(__file__).parents[3]
        subprocess.run([sys.executable, "-c", program], cwd=root, check=True)
