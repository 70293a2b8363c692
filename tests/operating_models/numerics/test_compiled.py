"""What we rely on numba for beyond its documented interface, and how the package starts."""

import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numba
import numpy as np
import pytest
from helpers import ROOT
from numba import TypingError
from numba.core import caching

from operating_models.numerics import compiled, notices, numba_internals
from operating_models.numerics.compiled import kernel

CALLER = """
from callee import factor
from constants import OFFSET
from operating_models.numerics.compiled import kernel

@kernel()
def scaled(x):
    return factor() * x + OFFSET
"""
CALLEE = """
from operating_models.numerics.compiled import inner

@inner()
def factor():
    return {}  # {}
"""


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.fixture
def sitting(tmp_path, monkeypatch):
    """Imports the kernel afresh, and gives its answer and whether that came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "caller.py").write_text(CALLER)

    def call(factor, offset=0):
        # The folder makes the source this test's own.
        (tmp_path / "callee.py").write_text(CALLEE.format(factor, tmp_path))
        (tmp_path / "constants.py").write_text(f"OFFSET = {offset}")
        importlib.invalidate_caches()
        with mock.patch.dict(compiled._stamps):
            call.kernel = scaled = importlib.import_module("caller").scaled
            answer = scaled(1.0)
        for name in ("caller", "callee", "constants"):
            del sys.modules[name]
        return answer, bool(scaled.stats.cache_hits)

    return call


def test_a_kernel_is_cached_until_a_function_or_constant_that_it_uses_changes(sitting):
    seen = [sitting(2), sitting(2), sitting(3), sitting(3, offset=1)]
    assert seen == [(2, False), (2, True), (3, False), (4, False)]


@pytest.mark.parametrize("ending", ["nbc", "nbi"])
def test_a_damaged_cache_is_rebuilt(sitting, ending):
    sitting(2)
    (file,) = Path(sitting.kernel._cache._cache_file.read.__self__._cache_path).glob(f"*.{ending}")
    whole = file.read_bytes()
    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + bytes(64) + whole[middle + 64 :]):
        file.write_bytes(content)
        assert sitting(2) == (2, False)
    assert sitting(2) == (2, True)


def test_old_code_is_not_taken_for_new_after_a_full_disk(sitting):
    sitting(2)
    full = OSError(errno.ENOSPC, "No space left on device")
    with mock.patch.object(caching.IndexDataCacheFile, "_save_data", side_effect=full):
        assert sitting(3) == (3, False)
    assert sitting(3) == (3, False)


def test_a_numba_with_other_private_features_compiles_each_time(sitting, monkeypatch):
    made = caching.Cache.__init__

    def renamed(self, function):
        made(self, function)
        self._index = vars(self).pop("_cache_file")

    monkeypatch.setattr(caching.Cache, "__init__", renamed)
    assert [sitting(2), sitting(2)] == [(2, False), (2, False)]
    assert numba_internals.known(_nrt=False, _gone=True) == {"_nrt": False}


def test_compiling_is_announced_and_loading_is_not(sitting, monkeypatch):
    for expected in (1, 0):
        monkeypatch.setattr(notices.listener, "began", None)
        with notices.told_to((said := []).append):
            sitting(2)
        assert sum("Compiling the models" in line for line in said) == expected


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
