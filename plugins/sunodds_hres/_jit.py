"""How the kernels are compiled and cached."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: a row's result must be the same to the bit wherever it lies in a batch.
# The kernels allocate nothing, and without `_nrt` they count no references either.
_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call. Inlining spares passing arrays field by field."""
    compiler = numba.njit(
        forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_FLAGS
    )
    return cast(_Function, compiler(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep it between starts where a folder allows."""
    try:
        return cast(_Function, numba.njit(cache=True, no_cfunc_wrapper=True, **_FLAGS)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(no_cfunc_wrapper=True, **_FLAGS)(function))


def source_stamp(*modules: str) -> int:
    """Digest modules of this package.

    numba's cache watches only a kernel's own file and the variables that it closes over, so a
    kernel closes over the stamp of the other files that are compiled into it.
    """
    folder = Path(__file__).parent
    text = b"".join((folder / f"{name}.py").read_bytes() for name in ("_jit", *modules))
    return int.from_bytes(hashlib.sha256(text).digest()[:7])


@inner
def random_bits(key: Any, position: Any) -> Any:
    """Return the 64 bits at a position of a key's SplitMix64 stream (Steele, Lea and Flood)."""
    state = key + np.uint64(position) * _GOLDEN
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
