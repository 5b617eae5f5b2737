"""The decorators that compile a function with Numba, which is loaded only once one of them is used."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile a function at its first call, and keep the code on disk. `options` go to Numba."""
    from .compiling import compiled_entry

    return cast(_Function, compiled_entry(function, options))


def inner_kernel(function: _Function) -> _Function:
    """For a function that kernels call, and that makes no array. It is compiled as a part of each of them, in a
    fraction of the time that a kernel of its own takes. Called from Python it runs as plain Python."""
    from .compiling import link_into_callers

    link_into_callers(function, inline=False)
    return function


def inlined_kernel(function: _Function) -> _Function:
    """As `inner_kernel`, and copied to each place that calls it. For one that is called millions of times a run."""
    from .compiling import link_into_callers

    link_into_callers(function, inline=True)
    return function
