"""Small experiments for the tests of running and storing."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import xarray as xr
from helpers import make_stock

import mse
from mse.running import batches, runner

_FOLDERS = filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(_FOLDERS)}


@cache
def stock():
    return make_stock()


def study(**changes):
    procedures = {
        "rate": mse.Procedure(mse.ConstantRate(0.15), mse.Shortcut()),
        "catch": mse.Procedure(mse.ConstantCatch(2000)),
    }
    return replace(mse.Experiment({"base": stock()}, procedures, years=6, replicates=12), **changes)


def run(experiment, path=None, **options):
    """The results, read into memory."""
    with experiment.run(path, **{"progress": False, **options}) as results:
        results.data.load()
    return results


def assert_same(found, expected):
    """Bit for bit, with every coordinate and attribute but those that a file alone has."""

    def bare(results):
        data = results.data.copy()
        data.attrs = {k: v for k, v in data.attrs.items() if k not in ("created", "fingerprints")}
        return data

    xr.testing.assert_identical(bare(found), bare(expected))
    assert np.isfinite(found.data["catch"]).any()


def run_counting(experiment, path, **options):
    """The results, and the (procedure, replicate) pairs that had to be simulated."""
    with mock.patch.object(runner, "attempt", wraps=batches.attempt) as spy:
        results = run(experiment, path, **options)
    ran = [call.args[1] for call in spy.call_args_list]
    return results, sorted((b.procedure, r) for b in ran for r in b.replicates)


def interrupt(experiment, path, after, **options):
    """Press Ctrl-C once `after` batches of three replicates are stored."""
    outcomes = iter(range(after))

    def attempt(*arguments):
        if next(outcomes, None) is None:
            raise KeyboardInterrupt
        return batches.attempt(*arguments)

    with mock.patch.object(runner, "attempt", attempt):
        try:
            run(experiment, path, workers=1, batch_size=3, **options)
        except KeyboardInterrupt:
            return
    raise AssertionError("the run ended before it could be interrupted")
