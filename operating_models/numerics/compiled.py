"""How code is compiled: cached entry kernels, the functions inside them, and generic calls.

Kernels do not count references unless they ask to allocate. Counting costs two atomic operations
for each array of each tuple passed, which is more than a population step, and makes threads fight.
Nothing checks bounds in a kernel, so its Python caller checks the shapes.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_stamps: dict[str, str] = {}


def _stamp(function: Callable[..., Any]) -> str:
    """A hash of the function's file and of every file of compiled code that it imports from."""
    module = function.__module__
    if module not in _stamps:
        digest = hashlib.sha256(Path(__file__).read_bytes())
        digest.update(Path(function.__code__.co_filename).read_bytes())
        used = {getattr(value, "__module__", "") for value in function.__globals__.values()}
        for name in sorted(used & _stamps.keys()):
            digest.update(_stamps[name].encode())
        _stamps[module] = digest.hexdigest()
    return _stamps[module]


def _options(allocates: bool) -> dict[str, Any]:
    return {"_nrt": allocates, "error_model": "numpy"}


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
        compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_options(allocates))(function)
        try:
            compiled.enable_caching()
        except RuntimeError:  # No writable cache directory: compile in each process.
            return compiled
        # Numba watches only the kernel's own file, so an edit to a callee would leave stale code.
        compiled._cache._cache_file._source_stamp = stamp  # noqa: SLF001
        return compiled

    return compile_


def inner(
    *, allocates: bool = False, inline: bool = True, reorder: bool = False
) -> Callable[[Function], Function]:
    """Mark a function that kernels call. Called from Python, it stays plain Python.

    `reorder` lets sums be vectorised. Use it only on loops that store nothing: a loop that stores
    picks its vector or scalar form by memory address, and the last bit would vary between runs.
    """

    def register(function: Function) -> Function:
        _stamp(function)
        fastmath = {"reassoc", "contract"} if reorder else False
        options = {"forceinline": inline, "fastmath": fastmath, **_options(allocates)}
        return cast(Function, register_jitable(**options)(function))

    return register


def compiled_as(plain: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a function that only kernels can run. Called from Python, it is `plain`."""

    def register(function: Function) -> Function:
        _stamp(function)
        outside = functools.wraps(function)(lambda *arguments: plain(*arguments))
        options = {"forceinline": True, "fastmath": False, **_options(False)}
        overload(outside, jit_options=options, strict=False)(lambda *arguments: function)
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
        @overload(generic, jit_options={"forceinline": True, **_options(False)}, strict=False)
        def choose(problem: Any, *arguments: Any) -> Any:
            if getattr(problem, "instance_class", None) is problem_type:
                return lambda problem, *arguments: function(problem, *arguments)
            return None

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
