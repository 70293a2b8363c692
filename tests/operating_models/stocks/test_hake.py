"""The reconstruction against the report's figures about the past. This checks calibration only."""

import numpy as np
import pytest

import mse
from operating_models.simulation.operating_model import resolve


@pytest.fixture(scope="module")
def hake():
    return mse.load_stock("chilean_hake")


def test_every_draw_takes_the_landings(hake):
    landings = resolve(hake).past.landings[:, [0, 15, 27, 28], 0]
    assert landings == pytest.approx(
        np.tile([128_000, 25_285, 75_293, 85_000], (1000, 1)), rel=1e-9
    )


def test_the_history_is_near_the_text(hake):
    history = hake.history().set_index("time")
    assert history.biomass.loc[1973:1983].mean() == pytest.approx(300e3, rel=0.1)
    assert history.biomass[[1988, 1994, 1996]].to_numpy() == pytest.approx(
        [700e3, 722e3, 783e3], rel=0.05
    )
    assert history.biomass[1992] == pytest.approx(400e3, rel=0.25)
    assert history.ssb[1995] == pytest.approx(8e13, rel=0.15)


def test_mortality_and_size_vary_across_draws(hake):
    factors = hake.biology.natural_mortality[:, 0, 0, :, 0] / [0.26, 0.43]
    assert factors.min(axis=0) == pytest.approx(0.9, abs=0.002)
    assert factors.max(axis=0) == pytest.approx(1.1, abs=0.002)
    biomass = resolve(hake).past.biomass[:, 28]
    assert biomass.std() / biomass.mean() == pytest.approx(0.15 / np.sqrt(3), rel=0.15)


def test_options():
    ricker = mse.load_stock("chilean_hake", recruitment="ricker", draws=1)
    assert resolve(ricker).references["b0"] == pytest.approx(1.3e14)
    tonnes = mse.load_stock("chilean_hake", spawning_output="biomass", draws=1)
    eggs_per_gram = ricker.history().ssb / tonnes.history().ssb / 1e6
    assert eggs_per_gram.between(322, 367).all()
    with pytest.raises(mse.InputError, match="recruitment"):
        mse.load_stock("chilean_hake", recruits="ricker")
