"""A size that can only be a slip is refused before any work is done."""

import numpy as np
import pytest
from helpers import make_stock

import mse
from mse.checks import size

PROCEDURE = mse.Procedure(mse.ConstantCatch(3000.0))


def study(procedures=1, **sizes):
    named = {f"p{i}": PROCEDURE for i in range(procedures)}
    return mse.Experiment({"stock": make_stock()}, named, **sizes)


ABSURD = {
    "replicates can": lambda: study(replicates=10**9),
    "years can": lambda: study(years=10**6),
    "years can be": lambda: study(years=10**6, end_year=10**6),
    "times replicates can": lambda: study(100, replicates=np.int32(10**8)),
    "to rerun can": lambda: study().rerun("stock", "p0", range(10**9)),
    "draws can": lambda: mse.load_stock("chilean_hake", draws=10**9),
    "sweep can": lambda: mse.sweep(PROCEDURE, {"catch": range(10**6)}),
    "a sweep can": lambda: mse.sweep(PROCEDURE, {"catch": range(1000), "cap": range(1000)}),
    "grid can": lambda: mse.grid(
        make_stock(), dict.fromkeys("abcdef", dict.fromkeys("0123456789"))
    ),
    "catches can": lambda: mse.shortfall_curve(make_stock(), range(10**9), (2020, 2025)),
    "data_lag can": lambda: mse.Procedure(mse.ConstantCatch(1.0), data_lag=10**9),
    "age_samples can": lambda: mse.Sampling(age_samples=10**9),
    "length_samples can": lambda: mse.Index(length_samples=10**9),
    "block can": lambda: mse.Resampled(block=10**9),
}


@pytest.mark.parametrize("words", ABSURD)
def test_an_absurd_size_is_refused_by_name(words):
    with pytest.raises(mse.InputError, match=rf"{words}( be)? at most [\d,]+, not [\d,]+$"):
        ABSURD[words]()


@pytest.mark.filterwarnings("ignore:years=1000000 is how many")
def test_any_number_of_years_may_be_cut_short_by_an_end_year():
    assert study(years=10**6, end_year=2021, replicates=2).run(progress=False).data.year.size == 2


def test_results_that_cannot_fit_in_memory_need_a_file(monkeypatch, tmp_path):
    kept = study(years=5, replicates=50).run(progress=False).data.nbytes
    monkeypatch.setattr(size, "_memory", lambda: kept)
    study(years=5, replicates=50).run(progress=False)
    with pytest.raises(mse.InputError, match=r"give run\(\) a file"):
        study(years=5, replicates=100).run(progress=False)
    study(years=5, replicates=100).run(tmp_path / "results.h5", progress=False).close()
