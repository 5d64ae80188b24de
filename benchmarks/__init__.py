"""Benchmarks, run from the top of a checkout as `python -m benchmarks.NAME [SECTION...]`.

docs/benchmarks.md has their methods and results.
"""

import os

# Before NumPy loads: every figure is for one thread.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
