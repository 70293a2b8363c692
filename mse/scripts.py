"""Find an experiment by name or path, and load it."""

import codecs
import os
import runpy
import sys
from pathlib import Path

from mse.experiment import Experiment
from mse.failures import explain
from mse.origins import PACKAGES
from operating_models.errors import InputError


def shipped() -> dict[str, Path]:
    """The shipped studies: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "_experiments"
    folder = installed if installed.is_dir() else package.parent / "experiments"
    return {path.stem: path for path in sorted(folder.glob("[!_]*.py"))}


def find(name: str) -> Path:
    if (path := Path(os.path.expanduser(name))).is_file():  # noqa: PTH111 (it cannot raise)
        return path
    if name in (studies := shipped()):
        return studies[name]
    if Path(f"{name}.py").is_file():
        raise InputError(f"there is no file {name}; did you mean {name}.py?")
    raise InputError(f"{name} is neither a file nor a shipped study ({', '.join(studies)})")


def load_experiment(name: str | Path) -> Experiment:
    """Run a study's script, and return the `experiment` that it defines.

    Parameters
    ----------
    name
        The path of a Python file, or the name of a shipped study, such as "hake".

    Examples
    --------
    >>> experiment = mse.load_experiment("hake")
    >>> experiment.years
    20
    """
    path = find(str(name))
    with path.open("rb") as file:
        start = file.read(1024)
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):  # as PowerShell's > writes
        raise InputError(f"{path} is in UTF-16, which Python cannot run; save it as UTF-8")
    if b"\0" in start or path.suffix == ".ipynb":
        raise InputError(f"{path} is not a Python script; `mse new study.py` writes one")
    # Last, so that the script finds its neighbours without their hiding any package.
    sys.path.append(str(path.resolve().parent))
    try:
        defined = runpy.run_path(str(path), run_name="__experiment__")
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: {explain(error)}{_hidden(path, error)}") from error
    experiment = defined.get("experiment")
    if not isinstance(experiment, Experiment):
        raise InputError(f"{path} must define `experiment = mse.Experiment(...)`")
    return experiment


def _hidden(script: Path, error: BaseException) -> str:
    """The other side of `_shadowing`: here our packages are loaded first, and hide the user's."""
    for name in PACKAGES:
        if (own := script.with_name(f"{name}.py")).is_file() and f"'{name}'" in str(error):
            return f". Our package {name!r} hides {own}; rename yours, for example to my_{name}.py"
    return ""
