"""Imported first, to explain a user's file that hides one of our packages."""

from importlib.util import find_spec
from pathlib import Path

for _name in ("operating_models", "estimators", "harvest_rules"):
    _spec = find_spec(_name)
    _ours = Path(__file__).parent.parent / _name / "__init__.py"
    if _spec and _spec.origin and Path(_spec.origin).resolve() != _ours.resolve():
        raise ImportError(
            f"{_spec.origin} hides the package {_name!r}, which is part of fisheries-mse. "
            f"Rename yours, for example to my_{_name}."
        )
