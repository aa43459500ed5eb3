"""Lack of memory, in the several forms that it takes."""

import errno
import mmap
import sys

from oleoduc.messages import say

NO_MEMORY = say(
    "there is not enough memory; close other programs, make fewer runs at a time (see --threads in --help), or raise "
    "time_step"
)
# Python, the loader of shared libraries and netCDF have no type of error for it.
_SIGNS = "can't start new thread", "failed to map segment", "Memory allocation", "bad_alloc"  # not a message
_FOR_BLAS = 330_000_000  # bytes of addresses, for NumPy's and SciPy's copies and their buffers


def reserve_for_libraries() -> None:
    """Under a limit such as `ulimit -v`, OpenBLAS hangs or exits if it finds no room. So it takes its share first."""
    if sys.platform == "win32":
        return
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        mmap.mmap(-1, _FOR_BLAS).close()
        import numpy as np
        import scipy.linalg

        for solve in (np.linalg.solve, scipy.linalg.solve):
            solve(np.eye(200) + 1, np.eye(200))


def is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    return type(error) in (RuntimeError, ImportError, OSError) and any(sign in str(error) for sign in _SIGNS)
