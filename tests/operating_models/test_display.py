"""Results and stocks in a notebook."""

import numpy as np
from helpers import make_stock
from studies_to_show import mixed, weighted

import mse
from mse.scoring.display import results_html


def test_results_show_their_scores_with_names_as_text():
    html, data = results_html(weighted()), weighted().data.sel(procedure="ramp")
    weights = data["weight"] * (1 - data["stress_test"])
    assert f"<td>{data['catch'].weighted(weights).mean().item():,.0f} ±" in html
    assert "Four rules &lt;b&gt;" in html
    assert "<img" not in html
    assert "a reconstruction" in html
    assert "<td>fail</td>" in html


def test_each_stock_of_a_mixed_fishery_has_its_rows():
    html = mixed()._repr_html_()
    assert html.count("<td>sardine</td>") == html.count("<td>mackerel</td>") == 2


def test_a_stock_says_what_it_is():
    stock = make_stock(name="<i>$x^$", basis="illustration", steps=4, sexes=2)
    html = stock._repr_html_()
    assert "&lt;i&gt;$x^$" in html
    assert "not for setting quotas" in html
    assert "2000-2019 in 4 steps a year; ages 1 to 8+; two sexes" in html
    assert f"<td>{stock.reference_points()['f40'][0]:.3g}</td>" in html
    assert "data:image/png" in html


def test_a_sampling_plan_prints_without_its_arrays():
    drawn = mse.by(np.linspace(0, 1, 4000).reshape(500, 8), "draw", "age")
    plan = mse.Sampling((mse.Index("a", selectivity=drawn), mse.Index("b", selectivity=[0.5, 1])))
    assert "selectivity=<500 by draw x 8 by age, 0 to 1>" in repr(plan)
    assert "selectivity=[0.5, 1]" in repr(plan)
    assert "\n" not in repr((plan, make_stock().fleets, make_stock().biology))
