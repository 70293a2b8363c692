"""First fits start from one common fit, which changes their cost and not their optimum."""

from dataclasses import replace

import numpy as np
import pytest
from small_studies import assert_same, run, study

import mse
from estimators.catch_at_age.model import CatchAtAgeModel
from estimators.fitting import common_start


@pytest.fixture
def searches(monkeypatch):
    """The fits of each search that was made."""
    seen, search = [], CatchAtAgeModel.search

    def watched(self, problem, fits, neutral):
        seen.append((fits.known.copy(), fits))
        return search(self, problem, fits, neutral)

    monkeypatch.setattr(CatchAtAgeModel, "search", watched)
    monkeypatch.setattr(common_start, "_made", {})
    return seen


def fitted(**changes):
    each = {f"{r}%": mse.Procedure(mse.ConstantRate(r / 100), mse.CatchAtAge()) for r in (10, 20)}
    return study(**{"procedures": each, "replicates": 7, "years": 1} | changes)


def test_one_cold_fit_serves_every_batch_and_procedure_and_the_optima_stay(searches, monkeypatch):
    run(fitted(), workers=1)
    assert sum(not known.any() for known, _ in searches) == 1
    common = searches[-1][1]
    monkeypatch.setattr(CatchAtAgeModel, "gains_from_common_start", False)
    run(fitted(), workers=1)
    cold = searches[-1][1]
    np.testing.assert_allclose(common.value, cold.value, atol=1e-5)
    assert common.evaluations.sum() < cold.evaluations.sum() / 3


def test_no_batch_and_no_other_procedure_changes_a_bit(searches, tmp_path):
    whole = run(fitted(years=2), workers=1)
    common_start._made.clear()
    last = replace(fitted(years=2), procedures={"20%": fitted().procedures["20%"]}, replicates=3)
    run(last, tmp_path / "x.h5", batch_size=2)
    common_start._made.clear()
    assert_same(run(fitted(years=2), tmp_path / "x.h5", batch_size=3), whole)
