"""A million refits in one `mse run`, killed on the way and resumed: `make bench-million`."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import xarray as xr

from benchmarks.measures import assessed, hake, machine
from mse.experiment import plan_of
from mse.plan import Batch
from mse.running.batches import simulate_batch

REPLICATES, YEARS, KILL_AT_PERCENT = 50_000, 20, 40
experiment = hake(assessed(), REPLICATES, YEARS)


def _run(out: Path, kill: bool) -> tuple[float, float]:
    """The command's seconds, from start to exit, and its peak bytes."""
    command = [sys.executable, "-m", "mse", "run", __file__, "--out", str(out)]
    began = time.perf_counter()
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    for line in process.stderr or ():
        print(line, end="", file=sys.stderr)
        done = re.search(r"(\d+)% simulated", line)
        if kill and done and int(done[1]) >= KILL_AT_PERCENT:
            process.kill()
            break
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != (-9 if kill else 0):
        raise SystemExit(f"mse run ended with the status {process.returncode}.")
    return time.perf_counter() - began, usage.ru_maxrss * (1 if psutil.MACOS else 1024)


def main() -> None:
    print(machine())
    # Some of every batch, run again here without a break. This also compiles the kernels.
    sample = range(0, REPLICATES, 101)
    expected = simulate_batch(plan_of(experiment), Batch("base", "rule", sample))[0]
    with TemporaryDirectory() as folder:
        out = Path(folder, "million.h5")
        parts = {"Until killed": _run(out, kill=True), "Resumed": _run(out, kill=False)}
        with xr.open_dataset(out) as data:
            failed = data["fit_failed"].to_numpy()
            for name in ("catch", "spawning_output", "estimated_biomass"):
                found = data[name].isel(replicate=list(sample)).to_numpy().ravel()
                if not np.array_equal(found, expected[name].ravel(), equal_nan=True):
                    raise SystemExit(f"The resumed run's {name} is not an unbroken run's.")
        size = out.stat().st_size
    for name, (elapsed, peak) in parts.items():
        print(f"{name}: {elapsed:.0f} s, peak memory {peak / 1e6:.0f} MB")
    print(
        f"{np.isfinite(failed).sum():,} fits, {np.nansum(failed):.0f} failed; {size / 1e6:.0f} MB"
    )
    print(f"{len(sample)} replicates, from every batch, equal an unbroken run's bit for bit.")


if __name__ == "__main__":
    main()
