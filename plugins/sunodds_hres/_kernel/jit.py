"""How the kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: a row's result must be the same to the bit wherever it lies in a batch.
_FLAGS = {"nogil": True, "error_model": "numpy"}
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _if_known(**options: bool) -> dict[str, bool]:
    """Keep those of numba's undocumented options that it still has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# The kernels allocate nothing, and without `_nrt` they count no references either.
_KERNEL_FLAGS = _FLAGS | _if_known(_nrt=False, no_cfunc_wrapper=True)
_INNER_FLAGS = _KERNEL_FLAGS | _if_known(forceinline=True, no_cpython_wrapper=True)


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call. Inlining spares passing arrays field by field."""
    return cast(_Function, numba.njit(**_INNER_FLAGS)(function))


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call, and that is too long to inline at each call."""
    flags = _KERNEL_FLAGS | _if_known(no_cpython_wrapper=True)
    return cast(_Function, numba.njit(**flags)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep it between starts where a folder allows."""
    try:
        return cast(_Function, numba.njit(cache=True, **_KERNEL_FLAGS)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**_KERNEL_FLAGS)(function))


def source_stamp() -> int:
    """Return a digest of the source files of this subpackage.

    numba's cache watches only a kernel's own file and the variables that it closes over. Each
    kernel therefore closes over this stamp, so that a change to any file here compiles it anew.
    """
    text = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    return int.from_bytes(hashlib.sha256(text).digest()[:7])


@inner
def random_bits(key: Any, position: Any) -> Any:
    """Return the 64 bits at `position` in the SplitMix64 stream [1]_ that `key` seeds.

    References
    ----------
    .. [1] G. L. Steele, D. Lea and C. H. Flood, "Fast splittable pseudorandom number generators",
       OOPSLA 2014. doi:10.1145/2660193.2660195
    """
    state = key + np.uint64(position) * _GOLDEN
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
