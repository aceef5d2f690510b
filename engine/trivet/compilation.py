"""Numba's disk cache, made safe: never stale, and filled by one process while the others wait.

This is the only file that touches Numba's internals.
"""

import functools
import inspect
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numba.cpython.hashing  # It defines symbols that cached code may use.
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from trivet.digests import digest_file, digest_value
from trivet.files import locked
from trivet.kernels import Kernel
from trivet.notes import announce

ANNOUNCEMENT = "Compiling kernels for this machine. This happens once and takes under a minute."

_thread = threading.local()


def dispatcher_for(kernel: Kernel) -> Any:
    dispatcher = numba.njit(
        kernel.function,
        nogil=True,
        error_model="numpy",
        forceinline=kernel.inline,
        no_cfunc_wrapper=True,
        _nrt=kernel.allocates,
    )
    if numba.config.DISABLE_JIT:
        return dispatcher
    # Numba raises this where it finds no file or no writable folder, as for a notebook's cell.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = cache = _Cache(kernel)
        compile_signature = dispatcher.compile

        def compile_alone(signature: Any) -> Any:
            # Numba would compile anew for each constant that a caller passes.
            if isinstance(signature, tuple):
                signature = tuple(map(numba.types.unliteral, signature))
            with _sole_compiler(Path(cache.cache_path)), _explaining(kernel):
                return compile_signature(signature)

        dispatcher.compile = compile_alone
    return dispatcher


def intrinsic_type(definition: Any) -> Any:
    registered = numba.extending.intrinsic(definition)
    context = cpu_target.typing_context
    context.refresh()
    return context.resolve_value_type(registered)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel.function)
        self._cache_file._source_stamp = digest_value(sorted(_dependencies(kernel, set())))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import all that it can compile, which loading does not need.
            rtsys.initialize(context)
            code = self._load_overload(signature, context)
        except Exception:  # A damaged cache file fails in many ways; compiling again cures all.
            self.flush()
            code = None
        if code is None:
            _announce_once()
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):  # A full disk costs the next process time, not this one its result.
            super().save_overload(signature, code)


@functools.cache
def _announce_once() -> None:
    announce(ANNOUNCEMENT)


@contextmanager
def _explaining(kernel: Kernel) -> Iterator[None]:
    """Numba's words for a kernel that lacks `allocates` name neither it nor the remedy."""
    try:
        yield
    except Exception as error:
        if kernel.allocates or not re.search(r"\bNRT\b|returning of array", str(error)):
            raise
        raise TypeError(
            f"the kernel {kernel.function.__name__} creates or returns an array or a list; "
            "mark it @trivet.kernel(allocates=True)"
        ) from error


@contextmanager
def _sole_compiler(folder: Path) -> Iterator[None]:
    # Only the outermost kernel locks: its callees may live in other folders, and two processes
    # that took those locks in different orders would wait for each other for ever.
    if getattr(_thread, "compiling", False):
        yield
        return
    _thread.compiling = True
    try:
        with locked(folder / "compile.lock"):
            yield
    finally:
        _thread.compiling = False


def _dependencies(kernel: Kernel, seen: set[Kernel]) -> set[str]:
    """Describe all that is frozen into a kernel's machine code."""
    seen.add(kernel)
    function = kernel.function
    found = {_digest_source(inspect.getfile(function))}
    names = _names(function.__code__)
    scopes = [function.__globals__]
    scopes += [vars(used) for name in names if isinstance(used := scopes[0].get(name), ModuleType)]
    for name, used in ((name, scope[name]) for scope in scopes for name in names if name in scope):
        if isinstance(used, Kernel):
            if used not in seen:
                found |= _dependencies(used, seen)
        elif isinstance(used, int | float | str | tuple):
            found.add(f"{name}={used!r}")
        elif isinstance(used, type) and hasattr(used, "_fields"):
            found.add(f"{name}={used._fields}")
        elif hasattr(used, "tobytes") and not isinstance(used, type):
            found.add(f"{name}={used.tobytes().hex()}")
    # Numba tells named tuples apart by class and field types, not by the order of their names.
    for hint in function.__annotations__.values():
        if isinstance(hint, type) and hasattr(hint, "_fields"):
            found.add(_digest_source(inspect.getfile(hint)))
    return found


def _names(code: CodeType) -> set[str]:
    nested = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*nested)


@functools.cache
def _digest_source(file: str) -> str:
    return digest_file(Path(file))
