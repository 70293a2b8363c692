"""Every use of numba's private features. Where one has changed, compiling is only slower."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

import numba
from llvmlite import binding


def known(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options that this numba has. None of them changes a result."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def cache_on_disk(compiled: Any, stamp: str) -> bool:
    """Whether `compiled` could be given a cache that holds only for this `stamp` of its source."""
    try:
        from numba.core.serialize import dumps

        compiled.enable_caching()
        cache = compiled._cache
        cache._cache_file = _CheckedFiles(cache._cache_file, stamp, dumps)
        save = cache.save_overload
    except (ImportError, AttributeError, RuntimeError):  # the last is for no writable folder
        return False

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):  # a full disk costs only another compiling
            save(*arguments)

    cache.save_overload = save_if_possible
    return True


class _CheckedFiles:
    """Numba's cache files, with machine code that says what it is and proves that it is whole.

    Numba writes its index before the code and flushes neither, so a kill, a full disk or a second
    process can leave the index pointing at an empty file, or at other code.
    """

    def __init__(self, files: Any, stamp: str, dumps: Any) -> None:
        self.read, self.write, self.flush = files.load, files.save, files.flush
        self.stamp, self.dumps = stamp, dumps
        # Numba watches only the kernel's own file, and would keep an entry for a changed callee.
        files._source_stamp = stamp

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            digest, content = self.read(key)
            if digest == self._digest(content):
                made_for, code = pickle.loads(content)
                return code if made_for == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        content = self.dumps((key, code))
        try:
            self.write(key, (self._digest(content), content))
        except Exception:  # It reads the index first, which may be damaged.
            self.flush()
            self.write(key, (self._digest(content), content))

    def _digest(self, content: bytes) -> bytes:
        return hashlib.sha256(self.stamp.encode() + content).digest()


def compile_once_for_all_callers(function: Any) -> None:
    """Numba compiles an overload again for each caller's options, though ours inherit none."""
    with suppress(ImportError, AttributeError, IndexError):
        from numba.core.compiler import Flags
        from numba.core.typing.templates import builtin_registry

        def own(key: Any) -> Any:
            return tuple(part for part in key if not isinstance(part, Flags))

        class Compiled(dict[Any, Any]):
            def __getitem__(self, key: Any) -> Any:
                return super().__getitem__(own(key))

            def __setitem__(self, key: Any, value: Any) -> None:
                super().__setitem__(own(key), value)

        if (template := builtin_registry.functions[-1]).key is function:
            template._impl_cache = Compiled()


def _linked_only() -> dict[str, Any]:
    """The option by which a function is optimised once, as part of each kernel that calls it.

    Numba would also optimise it and make its machine code alone, and again in each caller on the
    way up. A method below that numba no longer calls leaves that as it was.
    """
    try:
        from numba.core.codegen import JITCodeLibrary

        usual = numba.core.compiler.Compiler
    except (ImportError, AttributeError):
        return {}

    class Library(JITCodeLibrary):
        _final_module: Any

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            # The engine needs only the variable in which numba notes the function's environment.
            whole = self._final_module
            if noted := [str(v) for v in whole.global_variables if "NumbaEnv" in v.name]:
                self._final_module = binding.parse_assembly("\n".join(noted))
            super()._finalize_final_module()
            self._final_module = whole

    class Compiler(usual):  # type: ignore[valid-type, misc]
        def define_pipelines(self) -> Any:
            with suppress(AttributeError, TypeError):
                library = Library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
                if hasattr(library, "_final_module"):
                    self.state.library = library
            return super().define_pipelines()

    return {"pipeline_class": Compiler}


LINKED_ONLY = _linked_only()
