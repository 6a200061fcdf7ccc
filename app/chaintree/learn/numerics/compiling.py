"""The two decorators that compile code: `entry` for what Python calls, `kernel` for the rest.

Kernels never allocate: Python owns every array and lends it. That spares each call numba's
reference counting, which would cost more than the arithmetic.

`NUMBA_DISABLE_JIT=1` runs everything as Python, for a debugger or for coverage.
`NUMBA_BOUNDSCHECK=1` compiles with every index checked, and is cached apart.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import lower_cast

from chaintree.learn.numerics.caching import Cache

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: replicas must agree to the last bit. Division by zero gives inf and never raises.
_OPTIONS = {"error_model": "numpy"}
_ENTRIES: list[Any] = []
_MACHINE_CODE: dict[object, Any] = {}

try:
    from chaintree.learn.numerics.linking import ENTRY_OPTIONS, KERNEL_OPTIONS
except Exception:  # numba's internals have changed: plain njit is slower, and gives the same bits
    ENTRY_OPTIONS, KERNEL_OPTIONS = {}, {}


def kernel(function: F) -> F:
    """Compile a function into the entries that reach it. Called from Python, it runs as Python."""
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(**_OPTIONS, **KERNEL_OPTIONS)(function)
    compiled.__class__ = _callable_as_python(compiled.__class__)
    return cast(F, compiled)


def entry(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return _as_python(function)
    compiled = numba.njit(nogil=True, **_OPTIONS, **ENTRY_OPTIONS)(function)
    compiled._cache = Cache(function, repr((_OPTIONS, ENTRY_OPTIONS, KERNEL_OPTIONS)))
    _ENTRIES.append(compiled)
    return cast(F, compiled)


def for_rows(entry: F, rows: int) -> F:
    """The entry, to be called on so many rows.

    Numba's look at every argument's type costs as much as predicting a row. So a single row goes
    straight to the machine code, and must come in arguments of the same types as a batch does.
    """
    if rows != 1 or not ENTRY_OPTIONS:
        return entry
    if entry not in _MACHINE_CODE:
        for compiled in getattr(entry, "overloads", {}).values():
            _MACHINE_CODE[entry] = compiled.entry_point
    direct: F = _MACHINE_CODE.get(entry, entry)
    return direct


def is_cached() -> bool:
    """Whether the entries defined so far can be loaded without compiling."""
    return all(compiled._cache.is_filled() for compiled in _ENTRIES)


def _as_python(function: F) -> F:
    """Compiled code overflows and divides by zero in silence, where numpy's scalars would warn."""

    @wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return cast(F, run)


def _plain(kind: Any) -> Any:
    if isinstance(kind, numba.types.NestedArray):
        return numba.types.Array(kind.dtype, kind.ndim, kind.layout)
    return numba.types.unliteral(kind)


# An array within a record is passed as any other is.
lower_cast(numba.types.NestedArray, numba.types.Array)(lambda *cast: cast[-1])


@cache
def _callable_as_python(dispatcher: type) -> type:
    """A kernel has no machine code of its own, so numba's own call would crash the process."""

    def call(self: Any, *arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.py_func(*arguments, **named)

    def template(self: Any, arguments: Any, named: Any) -> Any:
        """Numba would compile the kernel again for each constant, and each length of array."""
        plain = tuple(map(_plain, arguments))
        return cast(Any, dispatcher).get_call_template(self, plain, named)

    return type("Kernel", (dispatcher,), {"__call__": call, "get_call_template": template})
