"""Whole commands on grids of scenarios and rules, with few replicates."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.measures import Row, in_turn

SCRIPT = """
import mse

stock = mse.load_stock("chilean_hake")
experiment = mse.Experiment(
    {{f"M{{i}}": mse.stresses.MortalityJump(1.01 + i / 500)(stock) for i in range({scenarios})}},
    {{
        f"{{k + 2}}%": mse.Procedure(mse.ConstantRate((k + 2) / 100), mse.Shortcut())
        for k in range({rules})
    }},
    replicates={replicates},
)
"""


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        _run(folder, 1, 1, 4)  # which compiles
        grid, pair = in_turn(
            3, lambda: (_run(folder, 20, 20, 50)[0], _run(folder, 1, 1, 20_000)[0])
        )
    detail = f"{grid:.3g} s against {pair:.3g} s"
    yield Row(
        "`mse run` on 20 by 20 of 50 replicates over one pair of 20,000",
        grid / pair,
        3,
        True,
        detail,
    )


def memory_rows() -> Iterator[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        taken = {"`mse run`": _run(folder, 200, 20, 20)}
        taken["its report"] = _command(folder, "report", "grid.h5")
    for what, (elapsed, peak) in taken.items():
        detail = f"in {elapsed:.0f} s, with 20 replicates"
        yield Row(f"Peak GB on 200 by 20, {what}", peak / 1e9, 1, True, detail)


def _run(folder: Path, scenarios: int, rules: int, replicates: int) -> tuple[float, float]:
    script = SCRIPT.format(scenarios=scenarios, rules=rules, replicates=replicates)
    (folder / "grid.py").write_text(script)
    return _command(folder, "run", "grid.py", "--overwrite")


def _command(folder: Path, *arguments: str) -> tuple[float, float]:
    """Its seconds, from start to exit, and its peak bytes."""
    began, quiet = time.perf_counter(), subprocess.DEVNULL
    command = [sys.executable, "-m", "mse", *arguments]
    process = subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"mse {arguments[0]} ended with the status {process.returncode}.")
    return time.perf_counter() - began, usage.ru_maxrss * (1 if psutil.MACOS else 1024)
