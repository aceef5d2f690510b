"""Compiled functions that cost nothing until they are first called."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

F = TypeVar("F", bound=Callable[..., Any])


class Kernel:
    """Stands in for a Numba dispatcher, so that importing an algorithm does not import Numba."""

    def __init__(self, function: Callable[..., Any], *, allocates: bool, inline: bool) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.allocates = allocates
        self.inline = inline

    @functools.cached_property
    def dispatcher(self) -> Any:
        from trivet.compilation import dispatcher_for

        return dispatcher_for(self)

    @property
    def _numba_type_(self) -> Any:
        """How Numba types this object when another kernel calls it."""
        return self.dispatcher._numba_type_

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.dispatcher(*args, **kwargs)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, allocates: bool = False, inline: bool = False) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, allocates: bool = False, inline: bool = False) -> Any:
    """Compile a function with Numba on its first call, once for all processes.

    The cached code is dropped when the function's file changes, or that of a kernel it calls, or
    a constant that either uses. Kernels are serial, release the GIL and do not check indices.

    Args:
        allocates: The function creates arrays or lists. Without this it counts no references,
            which makes calls that pass arrays several times cheaper, and it may return numbers
            and tuples of numbers alone.
        inline: Always merge the function into the kernels that call it.
    """

    def decorate(target: F) -> F:
        return cast(F, Kernel(target, allocates=allocates, inline=inline))

    return decorate(function) if function else decorate


class _Intrinsic(Kernel):
    @functools.cached_property
    def _numba_type_(self) -> Any:
        from trivet.compilation import intrinsic_type

        return intrinsic_type(self.function)


def intrinsic(definition: Callable[..., Any], /) -> Callable[..., Any]:
    """Numba's `intrinsic`, for kernels to call, with nothing imported until one is compiled."""
    return _Intrinsic(definition, allocates=False, inline=False)
