"""The matplotlib figures draw the results' own numbers."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import make_stock
from matplotlib.figure import Figure
from studies_to_show import AWKWARD, mixed, weighted

import mse
from estimators.fit import plots as fit_plots
from mse.plots import series
from operating_models.figure_words import Words


def line(panel, label):
    (found,) = [drawn for drawn in panel.lines if drawn.get_label() == label]
    return found


def test_risk_by_year_is_the_weighted_share_of_replicates():
    data = weighted().data.sel(procedure="high")
    below = (data["spawning_output"] < data["limit"]).mean("replicate")
    expected = below.weighted(data["weight"] * (1 - data["stress_test"])).mean("scenario")
    drawn = line(weighted().plot.risk().axes[0], "high")
    np.testing.assert_allclose(drawn.get_ydata(), expected)
    np.testing.assert_array_equal(drawn.get_xdata(), range(2020, 2026))


def test_the_tradeoff_has_a_panel_for_each_stock():
    figure = mixed().plot.tradeoff(scenario="late", years=(2023, 2025))
    for panel, stock in zip(figure.axes, ("sardine", "mackerel"), strict=True):
        assert panel.get_title().startswith(f"{stock} (illustration), late")
        catch = mixed().data["catch"].sel(scenario=f"late/{stock}", procedure="heavy")
        expected = catch.sel(year=slice(2023, 2025)).mean()
        assert line(panel, "heavy").get_ydata()[0] == pytest.approx(float(expected))


def test_a_rule_keeps_its_colour_when_others_are_left_out():
    every, few = weighted().plot.risk(), weighted().plot.tradeoff(procedures="ramp")
    assert line(every.axes[0], "ramp").get_color() == line(few.axes[0], "ramp").get_color()
    assert line(every.axes[0], "ramp").get_color() != line(every.axes[0], "low").get_color()


def test_trajectories_join_the_history_to_the_median():
    (panel,) = mixed().plot.trajectories("catch", scenario="late/sardine", procedures="light").axes
    past, median = panel.lines[:2]
    catch = mixed().data["catch"].sel(scenario="late/sardine", procedure="light").dropna("year")
    assert (past.get_xdata()[-1], median.get_xdata()[0]) == (2021, 2022)
    np.testing.assert_allclose(median.get_ydata(), catch.median("replicate"))


def test_a_rules_shape_is_its_formula():
    # Its failed fits gave no advice, and must not bend the line.
    rate = series.shape(weighted().data, "base", AWKWARD)
    np.testing.assert_allclose(rate.advice[2], 0.13 * rate.biomass)
    np.testing.assert_allclose(series.shape(weighted().data, "base", "low").advice, 1500)


def test_a_closure_is_drawn_as_no_catch():
    rule = mse.Threshold(mse.ConstantCatch(3000), 14_000, measure="biomass")
    procedures = {"cliff": mse.Procedure(rule)}
    experiment = mse.Experiment({"base": make_stock(f=0.5)}, procedures, years=10, replicates=30)
    shape = series.shape(experiment.run(progress=False).data, "base", "cliff")
    np.testing.assert_array_equal(shape.advice[2], np.where(shape.biomass < 14_000, 0, 3000))
    assert set(shape.advice[2]) == {0, 3000}


def test_the_kobe_plot_marks_the_last_year():
    last = weighted().data.sel(scenario="base", procedure="ramp", year=2025)
    expected = [
        (last[a] / last[b]).median() for a, b in (("spawning_output", "target"), ("f", "f40"))
    ]
    mark = line(weighted().plot.kobe("target").axes[0], "ramp")
    np.testing.assert_allclose(mark.get_xydata()[0], expected)


@pytest.mark.parametrize(("bmsy", "lax"), [(0.5, True), (2, False)])
def test_the_kobe_plot_says_when_its_green_is_below_the_limit(bmsy, lax):
    data = weighted().data
    plot = mse.Results(data.assign(bmsy=bmsy * data["limit"].isel(year=0, drop=True))).plot
    assert ("BMSY is below" in plot.kobe().get_supxlabel()) == lax
    assert "BMSY is below" not in plot.kobe("target").get_supxlabel()


def test_head_to_head_and_by_scenario():
    catch = weighted().data["catch"].mean(["replicate", "year"])
    (panel,) = weighted().plot.head_to_head("ramp", "low", "mean_catch", scenario="stress").axes
    gap = catch.sel(scenario="stress", procedure="ramp") - catch.sel(
        scenario="stress", procedure="low"
    )
    assert panel.lines[0].get_xdata()[0] == pytest.approx(float(gap))
    (panel,) = weighted().plot.scenarios("mean_catch").axes
    np.testing.assert_allclose(panel.images[0].get_array(), catch.T)


def test_large_ticks_and_unseen_risks_are_spelled_out():
    panel = weighted().plot.trajectories(procedures="low").axes[0]
    assert panel.yaxis.get_major_formatter()(1.5e14) == r"$1.5\times10^{14}$"
    assert "no replicate showed" in mixed().plot.scenarios().get_supxlabel()
    assert not mixed().plot.scenarios("mean_catch").get_supxlabel()


def test_names_are_never_read_as_mathematics():
    figure = weighted().plot.rules(procedures=AWKWARD)
    figure.savefig(io.BytesIO(), dpi=30)
    assert r"\$" in figure.axes[0].get_title("left")


def test_save_writes_each_stocks_figures(tmp_path):
    paths = mixed().plot.save(tmp_path / "new")
    assert sorted(paths) == sorted((tmp_path / "new").iterdir())
    assert {"tradeoff.png", "risk.png", "catch_2_mackerel.png"} < {path.name for path in paths}
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in paths)


def test_saved_figures_follow_the_objectives_in_the_language_asked_for(tmp_path, monkeypatch):
    settings = weighted().provenance["settings"]
    settings["labels"] = {"low": {"es": "baja"}}
    settings["objectives"][1] |= {"metric": "p_closure_any", "at_least": None, "at_most": 0.3}
    results, drawn = mse.Results(weighted().data.assign_attrs(settings=json.dumps(settings))), {}
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path, dpi: drawn.update({path.stem: figure})
    )
    results.plot.in_language("es").save(tmp_path)
    first, second = (drawn[name].axes[0] for name in ("tradeoff", "tradeoff_2"))
    assert first.get_xlabel() == "Stock bajo el límite (peor año)"
    assert second.get_title().endswith("ponderados,\n2021-2023")
    assert [line(panel, "objetivo").get_xdata()[0] for panel in (first, second)] == [0.2, 0.3]
    risks = mse.Comparison(results).scores("p_ssb_below_limit_max")
    assert line(first, "baja").get_xdata()[0] == risks["value"].iloc[0]
    assert first.yaxis.get_major_formatter()(2500) == "2.500"
    assert drawn["risk_2"].get_supylabel().startswith("Pesquería cerrada")


def test_every_phrase_of_a_figure_has_its_spanish():
    sources = [*Path(series.__file__).parent.glob("*.py"), Path(fit_plots.__file__)]
    text = "".join(path.read_text("utf-8") for path in sources)
    phrases = set(re.findall(r'say\(\s*"([^"]+)"', text))
    assert len(phrases) > 25
    assert [p for p in phrases if Words("es")(p) == p] == []


def test_a_figure_of_a_partial_run_says_so():
    partial = mse.Results(weighted().data.assign_attrs(partial="PARTIAL: 80 of 500"))
    assert "PARTIAL: 80 of 500" in partial.plot.kobe().get_supxlabel()


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda plot: plot.risk("mean_catch"), "not a risk"),
        (lambda plot: plot.tradeoff(y="revenue"), "better"),
        (lambda plot: plot.tradeoff(years=(2000, 2021)), "not within"),
        (lambda plot: plot.trajectories("ssb"), "spawning_output"),
        (lambda plot: plot.kobe(scenario="other"), "'base'"),
        (lambda plot: plot.rules(procedures=[]), "one or more"),
        (lambda plot: plot.head_to_head("low", "low"), "twice"),
    ],
)
def test_mistakes_name_their_cause(draw, cause):
    with pytest.raises(mse.InputError, match=cause):
        draw(weighted().plot)
