"""Whose code is this: ours, a library's or the user's?"""

import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

PACKAGES = ("mse", "harvest_rules", "estimators", "operating_models")
ROOT = Path(__file__).resolve().parents[1]


@cache
def is_users_file(filename: str) -> bool:
    """A notebook's cells and a console's lines count, though they have no file."""
    if filename.startswith("<"):
        return not filename.startswith("<frozen")
    path = Path(filename).resolve()
    if path.is_relative_to(ROOT / "mse" / "_experiments"):
        return True
    folders = [ROOT / name for name in PACKAGES] + [sysconfig.get_path("stdlib")]
    if any(path.is_relative_to(Path(folder).resolve()) for folder in folders):
        return False
    # The second case is a folder that packages were installed into with `pip --target`.
    return {"site-packages", "dist-packages"}.isdisjoint(path.parts) and not any(
        (package / "__init__.py").is_file() and any(package.parent.glob("*.dist-info"))
        for package in path.parents
    )


def is_users_module(module: ModuleType | None) -> bool:
    """A script that has finished running leaves no module, so None counts."""
    if module is None or module.__name__ == "__main__":
        return True
    names = vars(module)
    # A folder without an __init__.py has a path but no file.
    file = names.get("__file__") or next(iter(names.get("__path__") or ()), None)
    if not isinstance(file, str):
        return False
    return Path(file).suffix not in (".so", ".pyd") and is_users_file(file)
