"""Run the shipped studies, draw their figures in docs/figures and print their pages' tables.

python docs/study_figures.py [STUDY ...]
"""

import io
import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import mse
from mse.scripts import load_experiment

DOCS = Path(__file__).parent
sys.path.append(str(DOCS.parent))

from validation import hake as report  # noqa: E402

LIMIT, CATCH = "p_ssb_below_limit", "mean_catch"
FITS = "estimate_bias", "estimate_error", "fit_failure_rate"


def show(*tables: pd.DataFrame) -> None:
    for table in tables:
        print(table.to_string(float_format=lambda x: f"{x:.0f}" if abs(x) > 999 else f"{x:.3f}"))


def tables(results: mse.Results, *metrics: str) -> None:
    """Each metric by scenario, and the largest of its standard errors."""
    comparison = mse.Comparison(results)
    for metric in metrics:
        print(f"{metric}, standard error at most {comparison.scores(metric)['mc_se'].max():.3g}")
        show(comparison.decision_table(metric))
    show(comparison.verdicts())
    print(*results.warnings, sep="\n")


def hake(results: mse.Results) -> Figure:
    tables(results, CATCH, "catch_variability", LIMIT + "_max", "p_f_above_f20_max", *FITS)
    return results.plot.scenarios(LIMIT + "_max")


def hake_1997(results: mse.Results) -> Figure:
    comparison = mse.Comparison(results)
    show(*(comparison.decision_table(m) for m in ("p_f_above_f40_max", LIMIT + "_max", CATCH)))
    show(comparison.verdicts())
    return results.plot.risk("p_f_above_f40", procedures=list(report.PROJECTIONS))


def hake_replay(results: mse.Results) -> Figure:
    comparison = mse.Comparison(results)
    show(*(comparison.decision_table(m) for m in (CATCH, "p_shortfall_any", "p_f_above_f20")))
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    for axes, (year, published) in zip(
        figure.subplots(1, 2, sharey=True), report.SUSTAINABLE.items(), strict=True
    ):
        curve = report.sustainable_catches(year)
        axes.fill_between(curve["catch"] / 1000, curve["low"], curve["high"], alpha=0.25, lw=0)
        axes.plot(curve["catch"] / 1000, curve["value"], label="ours")
        axes.plot(published, (0, 0.5, 1), "ko", label="the report")
        axes.set(title=f"{year}-1995", xlabel="Constant catch (kt)")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("P(it cannot be taken every year)")
    figure.axes[0].legend(frameon=False)
    return figure


def hake_robustness(results: mse.Results) -> Figure:
    comparison, risk = mse.Comparison(results), LIMIT + "_max"
    show(comparison.decision_table(risk).T, comparison.robustness(risk), comparison.factors(risk))
    show(comparison.decision_table(CATCH).T, comparison.robustness(CATCH))
    show(comparison.scores("catch_variability", "p_closure", "fit_failure_rate"))
    print(*results.warnings, sep="\n")
    return results.plot.scenarios(risk)


def ecuador(results: mse.Results) -> Figure:
    tables(results, CATCH, LIMIT, "p_ssb_below_target", "catch_forgone", *FITS)
    return results.plot.scenarios(LIMIT)


def panama(results: mse.Results) -> Figure:
    tables(results, CATCH, LIMIT, "p_ssb_below_target", *FITS)
    return results.plot.scenarios(LIMIT)


def panama_spatial(results: mse.Results) -> Figure:
    comparison = mse.Comparison(results)
    metrics = (CATCH, "p_ssb_below_target", LIMIT, "p_grounds_depleted", "fit_failure_rate")
    show(*(comparison.decision_table(m) for m in metrics), comparison.verdicts(by_scenario=True))
    error = results.data["estimated_biomass"] / results.data["true_biomass"] - 1
    show(error.mean(error.dims[2:]).to_dataframe("error")[["error"]])
    left = (results.data["area_spawning_output"] / results.data["area_dynamic_b0"]).sel(
        area="grounds"
    )
    show(left.mean(["replicate", "year"]).to_dataframe("left")[["left"]])
    return results.plot.areas(scenario="two thirds offshore")


def peru(results: mse.Results) -> Figure:
    tables(results, CATCH, LIMIT, "p_ssb_below_target", "p_closure", "catch_variability", *FITS)
    return results.plot.scenarios("p_ssb_below_target")


def dorado(results: mse.Results) -> Figure:
    tables(results, CATCH, LIMIT, "p_closure", "catch_variability", *FITS)
    return results.plot.tradeoff()


STUDIES = (
    hake,
    hake_1997,
    hake_replay,
    hake_robustness,
    ecuador,
    panama,
    panama_spatial,
    peru,
    dorado,
)


def save(figure: Figure, path: Path) -> None:
    """With a small palette, which makes the file a third of the size."""
    figure.savefig(drawn := io.BytesIO(), dpi=110, format="png")
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MEDIANCUT).save(
        path, optimize=True
    )


if __name__ == "__main__":
    studies = {study.__name__: study for study in STUDIES}
    for name in sys.argv[1:] or studies:
        print(f"\n## {name}\n")
        figure = studies[name](load_experiment(name).run(progress=False))
        save(figure, DOCS / "figures" / f"{name}.png")
