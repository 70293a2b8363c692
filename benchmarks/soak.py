"""`make soak`: kill runs at random moments, resume them, and require an unbroken run's numbers.

Each victim is forked from this process, which has the kernels loaded, so this needs Linux or macOS.
"""

import os
import random
import signal
import sys
import time
import traceback
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr

import mse
from mse.storage.store import parts_of

KILLS, SEED = 100, 1


def _study() -> mse.Experiment:
    procedures = {
        "shortcut": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut()),
        "production": mse.Procedure(mse.ConstantRate(0.1), mse.SurplusProduction()),
    }
    return mse.Experiment(
        {"base": mse.load_stock("chilean_hake")}, procedures, years=4, replicates=40
    )


def _run(study: mse.Experiment, path: Path, batch_size: int, kill_after: float) -> bool:
    """Whether it ended. The clock is its own CPU time, so a busy machine changes little."""
    if not (pid := os.fork()):
        try:
            signal.signal(signal.SIGPROF, signal.SIG_DFL)  # which ends it as abruptly as SIGKILL
            signal.setitimer(signal.ITIMER_PROF, kill_after)
            study.run(path, workers=2, batch_size=batch_size, progress=False)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if status not in (0, -signal.SIGPROF):
        sys.exit(f"A resumed run ended with the status {status}.")
    return status == 0


def _stage(path: Path, replicates: int) -> str:
    folder = parts_of(path)
    if path.exists():
        with mse.load_results(path) as results:  # which must be whole, whenever the kill came
            if results.data.sizes["replicate"] == replicates:
                return "clearing up"
    done = sum(int(b) - int(a) for _, a, b in (f.stem.split("-") for f in folder.glob("*.npz")))
    wanted = 2 * (replicates - (40 if path.exists() else 0))
    return "starting" if not done else "simulating" if done < wanted else "merging"


def main() -> None:
    first, chance, stages, runs = _study(), random.Random(SEED), Counter[str](), 0
    studies = [first, replace(first, replicates=70)]  # The second extends the first's file.
    expected = [study.run(progress=False).data for study in studies]
    with TemporaryDirectory() as folder:
        for name in ("loading.h5", "timed.h5"):
            began = time.process_time()
            first.run(Path(folder, name), batch_size=4, progress=False).close()
        whole = time.process_time() - began
        while stages.total() < KILLS:
            path = Path(folder, f"{runs}.h5")
            for study, unbroken in zip(studies, expected, strict=True):
                while not _run(
                    study, path, chance.randint(2, 7), chance.uniform(0.01, 1.3) * whole
                ):
                    stages[_stage(path, study.replicates)] += 1
                with mse.load_results(path) as results:
                    xr.testing.assert_equal(results.data, unbroken)
                if parts_of(path).exists():
                    sys.exit(f"{parts_of(path)} was left behind.")
                runs += 1
    print(f"{stages.total()} kills, and all {runs} runs ended identical to an unbroken one.")
    print(", ".join(f"{count} while {stage}" for stage, count in stages.most_common()))


if __name__ == "__main__":
    main()
