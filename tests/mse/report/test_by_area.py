"""Figures and the report of a stock with areas, held to the replicates themselves."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from browser import pick, traces
from helpers import make_stock
from studies_to_show import weighted

import mse

NAMES = ["south", "north"]


@cache
def divided():
    """The second scenario lists its areas in another order, and starts a year sooner."""
    base = make_stock(steps=2, areas=mse.Areas(NAMES[::-1], [0.5, 0.5], staying=0.9))
    other = replace(base, areas=mse.Areas(NAMES, [0.2, 0.8], staying=0.9))
    zonings = {
        "shut": mse.Zoning(closed={"north": [0]}, displaced="lost"),
        "split": mse.Zoning(shares={"north": 0.75, "south": 0.25}),
    }
    return mse.Experiment(
        {"even": base, "uneven": other},
        {name: mse.Procedure(mse.ConstantRate(0.1), zoning=z) for name, z in zonings.items()},
        years=3,
        replicates=9,
        start_year={"uneven": 2019},
        labels={"north": {"es": "norte"}},
    ).run(progress=False)


def median(variable, procedure, area):
    own = {"scenario": "uneven", "procedure": procedure, "area": area, "year": [2019, 2020, 2021]}
    return divided().data[f"area_{variable}"].sel(own).median("replicate").values


def test_a_figure_has_each_areas_medians(tmp_path):
    figure = divided().plot.in_language("es").areas("catch", scenario="uneven")
    assert [panel.get_title("left") for panel in figure.axes] == ["south", "norte"]
    for panel, area in zip(figure.axes, NAMES, strict=True):
        np.testing.assert_allclose(panel.lines[1].get_ydata(), median("catch", "split", area))
    assert tmp_path / "biomass_by_area.png" in divided().plot.save(tmp_path)
    with pytest.raises(mse.InputError, match="has no areas"):
        weighted().plot.areas()


def test_the_report_shows_areas_and_words_the_zoning(opener):
    tab = opener(divided, drawn="uneven", lang="es")
    pick(tab, "#pick-byArea", "biomass")
    assert tab.page.locator("#areas h3").all_inner_texts() == ["South", "Norte"]
    for panel, area in enumerate(NAMES):
        drawn = traces(tab, "areas", panel)[2]["y"]
        np.testing.assert_allclose(drawn, median("biomass", "shut", area), rtol=1e-3)
    text = " ".join(tab.page.locator("#assumptions").text_content().split())
    assert "en «norte» durante un período del año (ese esfuerzo no se traslada" in text
    assert "por zona: norte 75" in text and "tras zonas u otros desplazamientos" in text
    assert not tab.errors
