"""Damage is never read as numbers, and a lock is never called damage."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
import xarray as xr
from small_studies import assert_same, interrupt, run, run_counting, study

import mse
from mse.storage import checksums, lock, reading, store
from operating_models import files


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "x.h5"
    return run(study(), path), path.read_bytes()


@pytest.fixture
def path(tmp_path, sound):
    (tmp_path / "x.h5").write_bytes(sound[1])
    return tmp_path / "x.h5"


def test_zeros_in_any_block_are_called_damage(path, sound):
    content = sound[1]
    for start in [*range(0, len(content), 4096), len(content) - 24]:
        block = content[start : start + 4096]
        if any(block):
            path.write_bytes(content[:start] + bytes(len(block)) + content[start + 4096 :])
            with pytest.raises(mse.InputError, match=r"x\.h5 is damaged.*--overwrite"):
                mse.load_results(path)
    with pytest.raises(mse.InputError, match="is damaged"):
        run(study(replicates=13), path)
    assert_same(run(study(), path, overwrite=True), sound[0])


def test_a_file_that_another_program_edited_opens_and_its_numbers_are_still_checked(path, sound):
    with h5py.File(path, "r+") as file:
        file.attrs["title"] = "Mine"
        at = file["biomass"].id.get_chunk_info(0).byte_offset
    with mse.load_results(path) as results:
        assert results.summary().equals(sound[0].summary())
    with path.open("r+b") as file:
        file.seek(at + 16)
        file.write(bytes(8))
    with xr.open_dataset(path) as data, pytest.raises(OSError, match=r"filter|Fletcher32"):
        data["biomass"].load()
    for use in (mse.load_results, study(replicates=13).run):
        with pytest.raises(mse.InputError, match=r"x\.h5 is damaged"):
            use(path)


@pytest.mark.parametrize("size", [1, 2, 511, 512, 70_001])
def test_our_fletcher_checksum_is_that_of_hdf5(tmp_path, size):
    noise = np.random.default_rng(size).integers(0, 256, size, np.uint8)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        for i, values in enumerate((noise, noise * 0, noise | 255)):
            made = file.create_dataset(str(i), data=values, chunks=(size,), fletcher32=True)
            assert made.id.read_direct_chunk((0,))[1][-4:] == checksums.fletcher(values.tobytes())


def test_a_damaged_batch_is_run_again_wherever_the_damage_is(tmp_path, sound):
    path = tmp_path / "x.h5"
    interrupt(study(), path, after=4)
    short, numbers, directory, _ = sorted(store.parts_of(path).glob("*.npz"))
    short.write_bytes(short.read_bytes()[:1000])
    for file, after in ((numbers, b"values.npy"), (directory, b"PK\x01\x02")):
        content = bytearray(file.read_bytes())
        content[content.find(after) + (10 if file == directory else 400)] ^= 0x55
        file.write_bytes(content)
    results, ran = run_counting(study(), path)
    assert len(ran) == 24 - 3
    assert_same(results, sound[0])


def test_a_file_that_another_program_is_writing_is_called_locked(path):
    code = "import h5py, sys; f = h5py.File('x.h5', 'r+'); print(flush=True); sys.stdin.read()"
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": path.parent}
    with subprocess.Popen([sys.executable, "-c", code], **options) as other:
        other.stdout.readline()
        for use in (mse.load_results, study(replicates=13).run):
            with pytest.raises(mse.InputError, match=r"^another program has locked .*x\.h5; close"):
                use(path)


def test_a_disk_that_cannot_lock_is_used_with_a_warning(path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    def opener(path, mode, locking=True):
        if locking:
            raise OSError(errno.ENOLCK, "Unable to open file (unable to lock file, errno = 37)")
        return "opened"

    monkeypatch.setattr(lock, "_lock", refuse)
    with pytest.warns(mse.InputWarning, match="cannot lock files"):
        assert run(study(replicates=13), path).data.sizes["replicate"] == 13
    assert reading.open_hdf5(opener, path) == "opened"


FORKS = """
import os, pathlib, sys
from mse.storage.lock import holding
with holding(pathlib.Path("x.h5.parts"), ""):
    if os.fork():
        os._exit(0)
    sys.stdin.read()
    os._exit(0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_a_forked_helper_does_not_keep_the_lock_of_a_dead_run(path):
    options = {"stdin": subprocess.PIPE, "cwd": path.parent}
    with subprocess.Popen([sys.executable, "-c", FORKS], **options) as dead:
        assert dead.wait() == 0
        run(study(), path)


@pytest.fixture
def windows(monkeypatch):
    """Where a file that is open cannot be replaced or deleted, and nor can a new one at first."""
    scanned = set()

    def refusing(real):
        def change(*paths, **options):
            is_open = os.path.realpath(paths[-1]) in {f.path for f in psutil.Process().open_files()}
            is_new = Path(paths[0]).suffix != "" and paths[0] not in scanned
            scanned.add(paths[0])
            if is_open or is_new:
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return real(*paths, **options)

        return change

    monkeypatch.setattr(files, "_PAUSES", (0.001, 0.002))
    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


def test_on_windows_a_run_is_extended_while_its_results_are_open(path, sound, windows):
    with mse.load_results(path) as old:
        assert_same(run(study(replicates=15), path), run(study(replicates=15)))
        assert_same(old, sound[0])
    assert list(path.parent.iterdir()) == [path]


def test_on_windows_a_file_open_elsewhere_costs_only_the_merge(path, windows):
    with path.open("rb"), pytest.raises(mse.InputError, match="has it open, close it there"):
        run(study(replicates=15), path)
    assert not run_counting(study(replicates=15), path)[1]


def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch):
    fcntl, asked = pytest.importorskip("fcntl"), []
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda handle, request: asked.append(request))
    with files.atomically(tmp_path / "x") as file:
        file.write(b"x")
    assert asked == [51]
