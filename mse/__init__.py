"""Management strategy evaluation for fisheries. `__all__` is the whole public API."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

_import_module("mse._shadowing")

if TYPE_CHECKING:
    from mse._public import *
else:
    # Numba takes a second to import, which `mse --help` should not pay.
    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            public = vars(_import_module("mse._public"))
            if name == "__all__":
                return sorted(name for name in public if not name.startswith("_"))
            if name in public:
                return public[name]
        raise AttributeError(f"module 'mse' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__getattr__("__all__"))
