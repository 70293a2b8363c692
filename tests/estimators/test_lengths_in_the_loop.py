"""The length methods on all but exact data, against perfect information."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, run_loop
from length_samples import measured, rising

import mse
from operating_models.dynamics.growth import logistic
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve


def exact(**kind):
    """Its fleets select by mean length, on the curve that `CatchAtLength` fits."""
    stock = measured(make_stock(sigma=0.0, f=0.4, **kind))
    length = stock.biology.length
    curve = rising(length, length.min() + 0.45 * np.ptp(length), 0.2 * np.ptp(length))
    alike = {"selectivity": curve, "discard_selectivity": 0.0, "weight": None}
    bins = np.arange(3, 50, 0.75)
    return replace(
        stock,
        fleets=[replace(fleet, **alike) for fleet in stock.fleets],
        recruitment=replace(stock.recruitment, curve=mse.BevertonHolt(1e4, 1.0)),
        sampling=mse.Sampling((mse.Index(cv=0, timing=0.5),), 0, 1.0, 0, 20_000, bins),
    )


@pytest.mark.parametrize("kind", ["seasonal", "quarterly ages", "everything"])
@pytest.mark.parametrize(
    "options", [{}, {"data_lag": 2, "interval": 2}, {"data_lag": 0, "decision_steps": (0, 2)}]
)
def test_catch_at_length_advises_as_perfect_information_does(kind, options):
    fitted, perfect = (
        run_loop(exact(**KINDS[kind]), mse.Procedure(mse.SprRate(), estimator, **options), 3, 1)
        for estimator in (mse.CatchAtLength(), mse.PerfectInformation())
    )
    np.testing.assert_allclose(fitted["advice"], perfect["advice"], rtol=0.02)


def dimorphic(gap):
    """At equilibrium, with females longer than the mean by the share `gap`, and males shorter."""
    stock = exact(sexes=2, years=40)
    length = stock.biology.length * mse.by([1 + gap, 1 - gap], "sex")
    return replace(
        stock,
        biology=replace(
            stock.biology, length=length, length_sd=0.08 * length, natural_mortality=0.25
        ),
        fleets=[mse.Fleet(fishing=np.full(40, 0.3), selectivity=logistic(np.arange(8), 1.5, 1.5))],
    )


def test_pooled_lengths_spread_as_far_as_those_of_both_sexes():
    biology = nominal_assumptions(resolve(dimorphic(0.15))).biology
    fish = np.random.default_rng(1).normal(1, 0.08, (100_000, 2)) * [1.15, 0.85]
    np.testing.assert_allclose(biology.length_sd / biology.length, fish.std(), rtol=0.01)


def test_large_females_do_not_pass_for_light_fishing():
    record = run_loop(dimorphic(0.08), mse.Procedure(mse.ConstantEffort(1), mse.LengthSpr()), 1, 1)
    assert record["estimated_f"] == pytest.approx(0.3, rel=0.1)
