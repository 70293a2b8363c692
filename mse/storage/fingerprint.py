"""A digest of everything that decides a simulated number, the same in every process.

A pickle will not do: it names imported functions without their code, and changes with line
numbers, file names and the order of sets.
"""

import copyreg
import dis
import gc
import hashlib
import inspect
import sys
from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache, cached_property, partial
from importlib import import_module
from importlib.metadata import distribution, packages_distributions
from importlib.util import find_spec, resolve_name
from itertools import pairwise
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mse.origins import PACKAGES, is_users_file, is_users_module
from operating_models.simulation.inputs import StockInputs

_IMMUTABLE = 1 << 8  # among a class's flags
_ABOUT_A_STOCK = ("basis", "source", "origin")  # these change no number
_READS, _LOOKS_INTO = ("LOAD_GLOBAL", "LOAD_NAME"), ("LOAD_ATTR", "LOAD_METHOD")
# Each of SciPy's distributions holds it, and each process seeds it anew.
_GLOBAL_GENERATOR = np.random.mtrand._rand  # noqa: SLF001
_BOOKKEEPING = {
    "__module__", "__qualname__", "__doc__", "__dict__", "__weakref__", "__firstlineno__",
    "__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_fields__",
    "__dataclass_params__", "__slotnames__", "__orig_bases__", "__parameters__", "_abc_impl",
    "__repr__",
}  # fmt: skip


def fingerprint(value: object) -> str:
    return _Walk({}).digest(value).hex()[:20]


class _Walk:
    def __init__(self, seen: Mapping[int, tuple[object, bytes]]) -> None:
        # Each value is kept alive, so that its id is not used again.
        self.seen = dict(seen)

    def digest(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) not in self.seen:
            self.seen[id(value)] = value, b"itself"
            if type(value) is np.ndarray and not value.dtype.hasobject:
                total = hashlib.sha256(f"{value.dtype}{value.shape}".encode())
                total.update(value.tobytes())
            elif type(value) in (set, frozenset):
                each = sorted(_Walk(self.seen).digest(item) for item in value)
                total = hashlib.sha256(b"".join(each))
            else:
                total = hashlib.sha256(b"".join(map(self.digest, _parts(value))))
            self.seen[id(value)] = value, total.digest()
        return self.seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
    """What a value is made of."""
    kind = type(value)
    if kind in (list, tuple):
        return [kind.__name__, *value]
    if kind is dict or kind is type(vars(object)):
        return ["dict", *value.items()]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, CodeType):
        return _code(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, type):
        return _class(value)
    if isinstance(value, ModuleType):
        if not is_users_module(value):
            return _library(value.__name__)
        return _attributes(value)
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod):
        return [kind, value.__func__]
    if kind is partial:  # even if it is named after its function, as wrappers are
        return [kind, value.func, value.args, sorted(value.keywords.items()), *_attributes(value)]
    if isinstance(value, np.ufunc):  # one from `frompyfunc` has no other door to its function
        return [*_state(value), *filter(inspect.isfunction, gc.get_referents(value))]
    if isinstance(value, KeysView | ValuesView | ItemsView):
        return [kind, *value]
    if value is _GLOBAL_GENERATOR:
        return [kind]
    if callable(value) and not is_users_module(sys.modules.get(kind.__module__)):
        # Numba's and functools' wrappers hold caches, and a new id in each process.
        for holder in (value, getattr(value, "_dispatcher", None)):
            for name in ("py_func", "__wrapped__"):
                if isinstance(wrapped := getattr(holder, name, None), FunctionType):
                    return [kind, wrapped]
    if is_dataclass(value) and kind.__module__.partition(".")[0] in PACKAGES:
        skipped = _ABOUT_A_STOCK if isinstance(value, StockInputs) else ()
        return [kind, *(getattr(value, f.name) for f in fields(value) if f.name not in skipped)]
    return [kind, *_state(value)]


def _attributes(value: Any) -> list[Any]:
    return sorted((k, v) for k, v in vars(value).items() if not k.startswith("__"))


def _state(value: Any) -> list[Any]:
    """What pickling would keep of an object, less what it computes on demand."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # such as a lock or an open file
        reduced = (getattr(value, "__dict__", None),)
    if isinstance(reduced, str):
        return [reduced]

    def tidy(part: Any) -> Any:
        if isinstance(part, Iterator):
            return list(part)
        if type(part) is not dict or not all(isinstance(name, str) for name in part):
            return part
        return [
            (name, item)
            for name, item in sorted(part.items())
            if not isinstance(inspect.getattr_static(type(value), name, None), cached_property)
        ]

    return [tidy(part) for part in reduced]


def _library(module: str, name: str = "") -> list[Any]:
    package = module.partition(".")[0]
    # Our own version is recorded apart. NumPy's and SciPy's move only the last digits.
    if package in (*PACKAGES, "numpy", "scipy"):
        return [package, name or module]
    loaded = sys.modules.get(package)
    return [module, name, str(getattr(loaded, "__version__", "")), *_installed(package, loaded)]


@cache
def _installed(package: str, loaded: ModuleType | None) -> list[str]:
    """A library's version and source, as its installer recorded them when we first met it."""
    if package in sys.stdlib_module_names:
        return []
    found = []
    for name in sorted(set(packages_distributions().get(package, ()))):
        library = distribution(name)
        hashes = [f.hash.value for f in library.files or () if f.suffix == ".py" and f.hash]
        found += [library.version, " ".join(sorted(hashes))]
    return found


def _class(kind: type) -> list[Any]:
    # A class made by `exec` claims to be a built-in; a real one cannot be changed.
    made = kind.__module__ == "builtins" and not kind.__flags__ & _IMMUTABLE
    if not made and not is_users_module(sys.modules.get(kind.__module__)):
        return _library(kind.__module__, kind.__qualname__)
    members = sorted((k, v) for k, v in vars(kind).items() if k not in _BOOKKEEPING)
    return [kind.__name__, kind.__bases__, *members]


def _function(function: FunctionType) -> list[Any]:
    code, held = function.__code__, {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable not yet assigned
            held[name] = cell.cell_contents
    own = [function.__defaults__, function.__kwdefaults__]
    if not is_users_file(code.co_filename):
        module = function.__globals__.get("__name__", "")
        named = _library(module, code.co_qualname)
        if "<locals>" in code.co_qualname:
            return [*named, code, *own, held]
        return named if module.partition(".")[0] in (*PACKAGES, "numpy") else [*named, code]
    steps = list(_instructions(code))
    names = {s.argval for s in steps if s.opcode in dis.hasname}
    # A module that is handed on, and not just looked into, may be used in any way.
    handed_on = {
        step.argval
        for step, following in pairwise(steps)
        if step.opname in (*_READS, *_LOOKS_INTO, "LOAD_DEREF")
        and following.opname not in _LOOKS_INTO
    }

    def narrow(name: str, value: Any, within: tuple[object, ...] = ()) -> Any:
        """Of a user's module, only what the code names, so that other rules may be added to it."""
        if not isinstance(value, ModuleType) or not is_users_module(value):
            return value
        if name in handed_on or value in within or "__dict__" in names:
            return value
        members = sorted(names & vars(value).keys())
        return [(k, narrow(k, vars(value)[k], (*within, value))) for k in members]

    scope = function.__globals__
    read = {s.argval for s in steps if s.opname in _READS}
    used = {name: scope[name] for name in sorted(read & scope.keys())}
    named = [narrow(name, value) for name, value in (*held.items(), *used.items())]
    return [code, *own, vars(function), *named, *_imported(steps, scope)]


def _imported(steps: list[dis.Instruction], scope: Mapping[str, Any]) -> Iterator[object]:
    """The modules that a function imports in its body. A library need not be loaded to be known."""
    for i, step in enumerate(steps):
        if step.opname != "IMPORT_NAME":
            continue
        with suppress(Exception):  # the trial reports an import that fails
            level, members = steps[i - 2].argval, steps[i - 1].argval
            name = resolve_name("." * level + step.argval, scope.get("__package__"))
            spec = find_spec(name.partition(".")[0])
            if spec and is_users_file(spec.origin or next(iter(spec.submodule_search_locations))):  # type: ignore[arg-type]
                import_module(name)
                yield __import__(name, fromlist=members or ())
            elif spec and spec.name not in (*PACKAGES, "numpy", "scipy"):
                yield from _installed(spec.name, None)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    for step in dis.get_instructions(code):
        if step.opname != "EXTENDED_ARG":
            yield step
        if isinstance(step.argval, CodeType):
            yield from _instructions(step.argval)


def _code(code: CodeType) -> list[Any]:
    """What the code does, without its file, line numbers, comments or docstring."""
    steps = [
        (s.opname, code.co_consts[s.arg or 0] if s.opcode in dis.hasconst else s.argval)
        for s in dis.get_instructions(code)
    ]
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return [arguments, code.co_exceptiontable, *steps]
