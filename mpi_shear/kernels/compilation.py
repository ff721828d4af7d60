"""Compiling kernels, with a cache that many ranks on unlike CPUs can share.

Numba's own cache numbers its files through one index per function. Two processes that save at once
can each take the same number, and a later one then loads code for another CPU or other types. It
also misses changes to the functions that a kernel calls. Hence the entries of cache.py.
"""

import functools
import logging
import pickle
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import overload, register_jitable

from mpi_shear.cache import entry_name, read_entry, sources_digest, write_entry

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
INLINED = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
# The other kernels compile too quickly to need a word.
_ENGINES = ("mpi_shear.kernels.beads.", "mpi_shear.kernels.springs.")
_COMPILING = (
    "compiling kernels for this CPU and these styles: about a minute at most, and only once"
)


def kernel(
    function: Callable[..., Any] | None = None,
    *,
    fastmath: bool = False,
    inline: bool = False,
    allocates: bool = True,
) -> Any:
    """Compile on first use.

    inline     for small functions that only other kernels call
    allocates  False spares counting the references to every array that is passed
    """
    if function is None:
        return functools.partial(kernel, fastmath=fastmath, inline=inline, allocates=allocates)
    if inline:
        return numba.njit(function, fastmath=fastmath, **INLINED)
    compiled = numba.njit(function, nogil=True, fastmath=fastmath, _nrt=allocates, **_OPTIONS)
    compiled._cache = _Cache(f"{function.__module__}.{function.__qualname__}")
    return compiled


def also_in_python(function: Callable[..., Any]) -> Any:
    """Inlined in kernels, and plain Python outside them.

    A compiled entry of its own would take seconds more, to copy every kernel that it calls.
    """
    return register_jitable(**INLINED)(function)


def for_each(function: Any) -> Any:
    """A function of `(terms, arguments)` that sums `function(term, *arguments)`.

    The terms may differ in type. Like `also_in_python`, it serves in kernels and outside them.
    """

    def over(terms: Any, arguments: Any) -> int:
        return sum(function(term, *arguments) for term in terms)

    def none(terms: Any, arguments: Any) -> int:
        return 0

    def first_and_rest(terms: Any, arguments: Any) -> int:
        return function(terms[0], *arguments) + over(terms[1:], arguments)

    for each in (over, none, first_and_rest):  # compiled code is told apart by name
        each.__qualname__ = f"{function.__qualname__}_{each.__name__}"
    overload(over, jit_options=INLINED, strict=False)(
        lambda terms, arguments: first_and_rest if len(terms) else none
    )
    return over


def _target_cpu() -> tuple[str, str, str]:
    """The system, the CPU and its features, as numba compiles for them."""
    from numba.core.registry import cpu_target

    return cpu_target.target_context.codegen().magic_tuple()


@functools.cache
def code_version() -> tuple[Any, ...]:
    """All that compiled code depends on, but for the types of its arguments."""
    sources = sources_digest(["kernels/**/*.py", "model/styles/*.py"])
    return _target_cpu(), numba.__version__, sys.version, sources


def has_feature(name: str) -> bool:
    """Whether the CPU that kernels are compiled for has the feature that LLVM calls `name`."""
    return f"+{name}" in _target_cpu()[2].split(",")


def vector_bytes() -> int:
    """The bytes that a batch fills on this CPU: one AVX-512 or AVX register, or two NEON or SSE."""
    return 64 if has_feature("avx512f") else 32


class _Cache(NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def _entry(self, signature: Any) -> str:
        key = signature, code_version()
        return entry_name(self._name, repr(key).encode())

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if code := read_entry(self._entry(signature)):
            return CompileResult._rebuild(context, *pickle.loads(code))
        if self._name.startswith(_ENGINES):
            logging.getLogger(__name__).info(_COMPILING)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:
            write_entry(self._entry(signature), dumps(compiled._reduce()))
