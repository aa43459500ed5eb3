"""Lack of memory, in the several forms that it takes."""

import errno

from oleoduc.messages import say

NO_MEMORY = say(
    "there is not enough memory; close other programs, make fewer runs at a time (see --threads in --help), or raise "
    "time_step"
)
# Python, the loader of shared libraries and netCDF have no type of error for it.
_SIGNS = "can't start new thread", "failed to map segment", "Memory allocation", "bad_alloc"  # not a message


def is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    return type(error) in (RuntimeError, ImportError, OSError) and any(sign in str(error) for sign in _SIGNS)
