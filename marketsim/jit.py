"""Compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a numeric function with numba on its first call, and keep the machine code on disk.

    Floating-point operations keep their order, so results do not depend on the processor's vector width.
    Importing numba takes a while: keep kernels in a module that is imported only when they are needed.
    """
    import numba

    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # There is no folder in which the cache may be written.
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))
