import json
import os
import re
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import pytest

from tests.engine.kernels import lesser_cpu


@pytest.mark.slow
@pytest.mark.skipif(not llvm.get_host_cpu_features().get("avx2"), reason="needs a CPU with AVX2")
def test_avx2_gives_the_same_bytes_and_both_it_and_neon_are_vectorised(tmp_path):
    target = {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2,+fma",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    output = subprocess.check_output(
        [sys.executable, "-m", lesser_cpu.__name__],
        env=os.environ | target,
        cwd=Path(__file__).parents[3],
    )
    fingerprint, avx2, neon = json.loads(output)
    assert fingerprint == lesser_cpu.fingerprint()
    assert "zmm" not in avx2
    # Two centers against a strip of 32 rows.
    assert len(re.findall(r"vfmadd\d+ps.*ymm", avx2)) >= 2 * 32 / 8
    assert len(re.findall(r"fmla\s+v\d+\.4s", neon)) >= 2 * 32 / 4
