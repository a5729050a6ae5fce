"""How numba kernels are compiled and run.

numba's cache misses an edit to a kernel in another file, so kernels that call each other stay in
one module.
"""

import os
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from mineplanner.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def _prepare_cache() -> bool:
    """Points numba at the user's cache folder, since the install folder may be read-only."""
    folder = numba.config.CACHE_DIR or str(cache_folder() / "kernels")
    try:
        os.makedirs(folder, exist_ok=True)  # noqa: PTH103
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    numba.config.CACHE_DIR = folder
    return True


_CACHED = _prepare_cache()


def kernel(signature: str, fastmath: bool = False) -> Callable[[Function], Function]:
    """Compiles a function at import, for one signature, to run without the GIL.

    `fastmath` lets sums be reordered; a kernel that proves a bound does without.
    """
    return cast(
        Callable[[Function], Function],
        numba.njit(signature, cache=_CACHED, nogil=True, fastmath=fastmath, error_model="numpy"),
    )


def helper(function: Function) -> Function:
    """A small function that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(nogil=True, error_model="numpy", forceinline=True)(function))


def core_count() -> int:
    """The cores that this process may use."""
    return int(numba.config.NUMBA_DEFAULT_NUM_THREADS)
