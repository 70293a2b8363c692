from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock

import mse
from operating_models.conditioning.productivity import fit_recruitment
from operating_models.dynamics.step import advance
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import launch
from operating_models.simulation.operating_model import resolve


def simulated(curve, deviations=mse.Lognormal(0.0), years=40, draws=1, **kind):  # noqa: B008
    """A stock whose recruits after its first year came from a known curve."""
    stock = make_stock(years=years, sigma=0.0, **kind)
    steps = stock.biology.steps_per_year
    seed = replace(
        stock,
        recruits=stock.recruits[:, :steps],
        recruitment=replace(stock.recruitment, curve=curve, deviations=deviations),
    )
    population = launch(resolve(seed), Stream(1, np.arange(draws)), steps, stock.steps)
    population.fishing[:, steps:-1] = resolve(stock).past.fishing[:, steps:-1]
    advance(resolve(seed).model, population, steps, stock.steps)
    return replace(stock, recruits=population.recruits[:, :-1])


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("curve", [mse.BevertonHolt, mse.Ricker])
def test_recruits_on_a_curve_give_back_its_r0(kind, curve):
    stock = simulated(curve(7000.0, 0.6), **kind)
    fitted = fit_recruitment(stock, 0.6, curve=curve, years=(2001, 2039)).recruitment
    assert fitted.curve.r0 == pytest.approx(7000, rel=1e-8)
    assert fitted.deviations.sigma == pytest.approx(0, abs=1e-7)


def test_r0_sigma_and_rho_are_recovered_from_noisy_draws():
    stock = simulated(mse.BevertonHolt(7000.0, 0.75), mse.Lognormal(0.5, 0.4), 200, draws=50)
    fitted = fit_recruitment(stock).recruitment
    assert fitted.curve.steepness == 0.75
    assert fitted.curve.r0.mean() == pytest.approx(7000, rel=0.03)
    assert fitted.deviations.sigma == pytest.approx(0.5, abs=0.02)
    assert fitted.deviations.rho == pytest.approx(0.4, abs=0.04)


def test_given_variability_is_kept():
    assert fit_recruitment(make_stock(), sigma=0.7, rho=0.1).recruitment.deviations == (
        mse.Lognormal(0.7, 0.1)
    )


def test_a_year_without_recruits_does_not_inflate_sigma():
    stock = make_stock(years=60)
    recruits = stock.recruits.copy()
    recruits[0, 30] = 0
    assert fit_recruitment(replace(stock, recruits=recruits)).recruitment.deviations.sigma < 0.5


def test_a_history_too_productive_for_the_steepness():
    stock = make_stock(f=2.5, years=60)
    with pytest.raises(mse.InputError, match="higher steepness"):
        fit_recruitment(stock, 0.3)
    curve = fit_recruitment(stock, years=(2020, 2059)).recruitment.curve
    assert curve.steepness > 0.75
    assert curve.r0 < 3 * stock.recruits[0, 20:].mean()


def test_too_short_a_history():
    with pytest.raises(mse.InputError, match="three or more"):
        fit_recruitment(make_stock(years=3))
