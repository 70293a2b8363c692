"""What a first run compiles, and that a second compiles nothing: `make bench-start`."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measures import machine, seconds


def _command(cache: Path, *arguments: str) -> float:
    command, settings = [sys.executable, "-m", "mse", *arguments], {"NUMBA_CACHE_DIR": str(cache)}
    return seconds(
        lambda: subprocess.run(command, env=os.environ | settings, capture_output=True, check=True),
        time.perf_counter,
    )


def _first_word(cache: Path) -> float:
    """The seconds until a first run says that it is compiling."""
    command = [sys.executable, "-m", "mse", "run", "hake", "--out", str(cache.with_suffix(".h5"))]
    began, settings = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    with subprocess.Popen(command, env=settings, stderr=subprocess.PIPE, text=True) as process:
        said = any("Compiling" in line for line in process.stderr or ())
        process.kill()
        return time.perf_counter() - began if said else float("nan")


def main() -> None:
    print(machine())
    with TemporaryDirectory() as folder:
        print(f"It says that it is compiling after {_first_word(Path(folder, 'empty')):.1f} s")
        cache = Path(folder, "cache")
        written = []
        for name in ("first", "second"):
            elapsed = _command(cache, "run", "hake", "--out", str(Path(folder, f"{name}.h5")))
            written.append({(path, path.stat().st_mtime_ns) for path in cache.rglob("*.nbc")})
            compiled = len(written[-1].difference(*written[:-1]))
            print(f"The {name} `mse run hake`: {elapsed:.0f} s, {compiled} kernels compiled")
        print(f"`mse --help`: {_command(cache, '--help'):.2f} s")


if __name__ == "__main__":
    main()
