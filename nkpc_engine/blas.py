"""Holds BLAS to one thread. Our matrices are small, and the jobs already use every core."""

import os
import sys


def use_one_thread() -> None:
    """Call before any work. The variables reach the libraries and worker processes that start later."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
