"""How code is compiled: cached entry kernels, the functions inside them, and generic calls.

Kernels do not count references unless they ask to allocate. Counting costs two atomic operations
for each array of each tuple passed, which is more than a population step, and makes threads fight.
Nothing checks bounds in a kernel, so its Python caller checks the shapes.
"""

import functools
import gc
import hashlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload

from operating_models.numerics import notices, numba_internals

Function = TypeVar("Function", bound=Callable[..., Any])

_stamps: dict[str, str] = {}


def _stamp(function: Callable[..., Any]) -> str:
    """A hash of the function's file, and of the compiled code and constants that it imports."""
    module = function.__module__
    if module not in _stamps:
        digest = hashlib.sha256()
        for file in (__file__, numba_internals.__file__, function.__code__.co_filename):
            digest.update(Path(file).read_bytes())
        for name, value in sorted(function.__globals__.items()):
            if not name.startswith("__"):
                digest.update(_frozen_in(value).encode())
        _stamps[module] = digest.hexdigest()
    return _stamps[module]


def _frozen_in(value: Any) -> str:
    """What machine code would keep of a global."""
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, tuple):
        return repr([_frozen_in(item) for item in value])
    if isinstance(value, int | float | np.number):
        return repr(value)
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return _stamps.get(home, "") + repr(getattr(value, "_fields", ""))


def _options(allocates: bool, **others: bool) -> dict[str, Any]:
    return {"error_model": "numpy", **numba_internals.known(_nrt=allocates, **others)}


def _overload(
    name: Callable[..., Any],
    choose: Callable[..., Any],
    allocates: bool = False,
    inline: bool = True,
    reorder: bool = False,
) -> None:
    """In kernels, `name` means the function that `choose` gives for its arguments' types."""
    options = _options(allocates, forceinline=inline) | numba_internals.LINKED_ONLY
    options["fastmath"] = {"reassoc", "contract"} if reorder else False
    overload(name, jit_options=options, strict=False)(choose)
    numba_internals.compile_once_for_all_callers(name)


def kernel(
    *, allocates: bool = False, copy_for: Callable[..., Any] | None = None
) -> Callable[[Function], Function]:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    A generic function cannot know whose code it will call. Its `copy_for` a function of theirs has
    a cache of its own, which follows that function's files.
    """

    def compile_(function: Any) -> Any:
        stamp = _stamp(function)
        if copy_for is not None:
            function = FunctionType(function.__code__, function.__globals__)
            function.__qualname__ += "_" + copy_for.__module__.replace(".", "_")
            stamp += _stamp(copy_for)
        jit = numba.njit(nogil=True, **_options(allocates, no_cfunc_wrapper=True))
        if not numba_internals.cache_on_disk(compiled := jit(function), stamp):
            compiled = jit(function)  # to be compiled in each process
        compiled.compile = _uncollected(compiled.compile)
        notices.watch(compiled)
        return compiled

    return compile_


def _uncollected(compile_: Callable[..., Any]) -> Callable[..., Any]:
    """The compiler makes millions of objects, and the collector would keep going through them."""

    def paused(*arguments: Any) -> Any:
        if not gc.isenabled():
            return compile_(*arguments)
        gc.disable()
        try:
            return compile_(*arguments)
        finally:
            gc.enable()

    return paused


def inner(
    *, allocates: bool = False, inline: bool = True, reorder: bool = False
) -> Callable[[Function], Function]:
    """Mark a function that kernels call. Called from Python, it stays plain Python.

    `reorder` lets sums be vectorised. Use it only on loops that store nothing: a loop that stores
    picks its vector or scalar form by memory address, and the last bit would vary between runs.
    """

    def register(function: Function) -> Function:
        _stamp(function)
        _overload(function, lambda *arguments, **named: function, allocates, inline, reorder)
        return function

    return register


def compiled_as(plain: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a function that only kernels can run. Called from Python, it is `plain`."""

    def register(function: Function) -> Function:
        _stamp(function)
        outside = functools.wraps(function)(lambda *arguments: plain(*arguments))
        _overload(outside, lambda *arguments: function)
        return cast(Function, outside)

    return register


def view(function: Function) -> Function:
    """Mark a one-line function that returns a view, which `inner` functions may not do."""
    _stamp(function)
    return cast(Function, numba.njit(inline="always")(function))


def implements(generic: Callable[..., Any], problem_type: type) -> Callable[[Function], Function]:
    """Make an `inner` function the meaning of `generic(problem, ...)` for one named tuple.

    Numba cannot cache a kernel that passes a function to a solver, but it can cache this.
    """

    def register(function: Function) -> Function:
        def choose(problem: Any, *arguments: Any) -> Any:
            if getattr(problem, "instance_class", None) is problem_type:
                return lambda problem, *arguments: function(problem, *arguments)
            return None

        _overload(generic, choose)
        return function

    return register


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Start to bring an address into the cache. It is only a hint, so any address is safe."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, whole = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, whole, whole, whole])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(hint, [builder.inttoptr(values[0], pointer), whole(1), whole(3), whole(1)])

    return numba.void(numba.int64), build
