"""The decorator for the small steps of the compiled loop."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def inlined_kernel(function: Function) -> Function:
    """Compile a function into each kernel that calls it. It is cached on disk as a part of those."""
    return cast(Function, numba.njit(nogil=True, error_model="numpy", forceinline=True)(function))
