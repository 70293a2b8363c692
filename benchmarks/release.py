"""This checkout against release 0.1.0, on the stock that openMSE was run on, over 10 years."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measures import Row, in_turn
from validation import OUTSIDE

RELEASE = "01c0450"
ROOT = Path(__file__).parents[1]
CASES = {"no assessment": 2, "production": 3, "default catch at age": 1.5}  # and their targets

# Only the public API, so that both versions can run it. It times each case that it is sent.
TIMER = """
import sys, time, warnings
import mse, pandas as pd

warnings.simplefilter("ignore")
ages, years = (pd.read_csv(f"{sys.argv[1]}/input_{name}.csv") for name in ("ages", "history"))
biology = {k: ages[k].to_numpy() for k in ("natural_mortality", "weight", "maturity")}
stock = mse.Stock(
    name="openmse",
    first_year=1986,
    biology=mse.Biology(ages=ages["age"].to_numpy(), **biology),
    fleets=(mse.Fleet(fishing=years["f"].to_numpy(), selectivity=ages["selectivity"].to_numpy()),),
    recruitment=mse.Recruitment(mse.BevertonHolt(100_000.0, 0.7), mse.Lognormal(0.6, 0.5)),
    initial_numbers=ages["initial_numbers"].to_numpy(),
    recruits=years["recruits"].to_numpy(),
)
cases = {
    "no assessment": (mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut()), 20_000),
    "production": (mse.Procedure(mse.ConstantRate(0.1), mse.SurplusProduction()), 1000),
    "default catch at age": (mse.Procedure(mse.SprRate(0.4), mse.CatchAtAge()), 250),
}
for line in sys.stdin:
    procedure, replicates = cases[line.strip()]
    study = mse.Experiment({"base": stock}, {"rule": procedure}, years=10, replicates=replicates)
    began = time.process_time()
    study.run(workers=1, progress=False)
    print((time.process_time() - began) / replicates, flush=True)
"""


def rows() -> Iterator[Row]:
    data = OUTSIDE / "openmse_same_stock"
    if not data.is_dir():
        print(f"Left out: the comparison with the release needs {data}.", file=sys.stderr)
        return
    with ExitStack() as stack:
        timers = [stack.enter_context(_timer(folder, data)) for folder in (_release(), ROOT)]
        for name, target in CASES.items():

            def pair(name: str = name) -> tuple[float, float]:
                return _ask(timers[0], name), _ask(timers[1], name)

            pair()  # which compiles
            then, now = in_turn(5, pair)
            detail = f"{1e6 * then:,.0f} µs against {1e6 * now:,.0f} µs a replicate"
            yield Row(f"The release over this, {name}", then / now, target, False, detail)


def _release() -> Path:
    """Kept, with its compiled kernels, beside the virtual environment."""
    folder = Path(os.environ.get("RELEASE_FOLDER", ROOT / ".venv" / RELEASE))
    if not folder.is_dir():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def _timer(folder: Path, data: Path) -> subprocess.Popen[str]:
    command = [sys.executable, "-c", TIMER, str(data.resolve())]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True)


def _ask(timer: subprocess.Popen[str], name: str) -> float:
    assert timer.stdin and timer.stdout
    print(name, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())
