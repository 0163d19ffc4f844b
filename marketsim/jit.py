"""Compiled kernels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


@contextmanager
def interrupts_unwrapped() -> Iterator[None]:
    """A Ctrl-C that arrives while a kernel returns comes out as a SystemError. Turn it back into what it is."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
