"""A plan as bytes, for workers that cannot import the user's code."""

import io
import marshal
import sys
from contextlib import ExitStack, suppress
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from mse.failures import explain
from mse.origins import is_users_file, is_users_module
from mse.plan import Plan
from operating_models.errors import InputError


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Cloudpickle drops the names of files, which the user's traceback needs.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        inner = getattr(value, "__wrapped__", None) if type(value) is type(unpack) else None
        if isinstance(inner, FunctionType) and is_users_file(inner.__code__.co_filename):
            return _cached, (inner, value.cache_parameters())  # which would go by name alone
        return super().reducer_override(value)


def _cached(function: FunctionType, options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def pack(plan: Plan) -> bytes:
    """The experiment with the code of the user's own modules, which workers cannot import."""
    already = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            plain = type(module) is ModuleType and module.__name__ == name
            if plain and name not in already and is_users_module(module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _Pickler(packed := io.BytesIO()).dump(plan)
            return packed.getvalue()
        except Exception as error:
            culprits = [
                f"{kind} {name!r}"
                for kind in ("procedure", "metric", "scenario")
                for name, part in getattr(plan, kind + "s").items()
                if not _travels(part)
            ]
            raise InputError(f"{', '.join(culprits)} cannot be sent to workers: {error}") from error


def _travels(part: object) -> bool:
    with suppress(Exception):
        _Pickler(io.BytesIO()).dump(part)
        return True
    return False


@lru_cache(maxsize=2)
def unpack(payload: bytes) -> Plan:
    """Once for each worker, which then keeps the stocks' histories and reference points."""
    try:
        return cloudpickle.loads(payload)
    except Exception as error:
        raise InputError(f"a worker cannot load the experiment: {explain(error)}") from None
