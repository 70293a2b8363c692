"""What we rely on numba for beyond its documented interface, and how the package starts."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT
from numba import TypingError

from operating_models.numerics.compiled import kernel

CALLER = """
from callee import factor
from operating_models.numerics.compiled import kernel

@kernel()
def scaled(x):
    return factor() * x

print(scaled(1.0), sum(scaled.stats.cache_hits.values()))
"""
CALLEE = (
    "from operating_models.numerics.compiled import inner\n@inner()\ndef factor():\n    return {}\n"
)


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_a_kernel_is_cached_until_a_function_that_it_calls_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    seen = []
    for value in (2, 2, 3):
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        seen.append(python(tmp_path, "-c", "import caller").stdout.split())
    assert seen == [["2.0", "0"], ["2.0", "1"], ["3.0", "0"]]


def test_a_kernel_counts_no_references_and_so_cannot_allocate():
    @kernel()
    def allocating():
        return np.zeros(3).sum()

    with pytest.raises(TypingError, match="zeros"):
        allocating()


def test_help_loads_neither_numba_nor_dask(tmp_path):
    ran = python(tmp_path, "-X", "importtime", "-m", "mse", "--help")
    assert "reference-points" in ran.stdout
    assert "typer" in ran.stderr
    assert "numba" not in ran.stderr
    assert "dask" not in ran.stderr


def test_a_users_file_that_hides_a_package_is_named(tmp_path):
    (tmp_path / "estimators.py").touch()
    assert (
        "estimators.py hides the package 'estimators'"
        in python(tmp_path, "-c", "import mse").stderr
    )
