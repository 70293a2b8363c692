"""Whether 95% Monte Carlo intervals cover values that are known from theory, in repeated runs."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import make_stock
from scipy import integrate, special, stats

import mse
from mse.metrics import Score
from mse.scoring.scores import combine, measure, quotient
from mse.scoring.summary import Tally

TRIALS, YEARS = 1000, 10
SHARED = 0.5  # the share of a year's variance that is its replicate's, and so lasts


def futures(replicates):
    """Standard normals by (trial, replicate, year), alike within a replicate."""
    rng, shape = np.random.default_rng(8), (TRIALS, replicates)
    lasting, yearly = rng.normal(size=(*shape, 1)), rng.normal(size=(*shape, YEARS))
    return np.sqrt(SHARED) * lasting + np.sqrt(1 - SHARED) * yearly


def measured(values, meaning="", weights=None):
    weights = np.ones(values.shape) if weights is None else weights
    return measure([Score(1.0 * values, weights, values.dtype == bool)], [slice(None)], meaning)[0]


def breaches(future, risks):
    return future < special.ndtri(risks)


def true_risk(risks, meaning):
    risks = np.broadcast_to(risks, YEARS)
    if meaning != "_any":
        return risks.max() if meaning else risks.mean()

    def safe(lasting):
        edge = (stats.norm.ppf(risks) - np.sqrt(SHARED) * lasting) / np.sqrt(1 - SHARED)
        return stats.norm.sf(edge).prod() * stats.norm.pdf(lasting)

    return 1 - integrate.quad(safe, -8, 8)[0]


def assert_covers(found, truth, at_most=0.975):
    """Within three binomial errors of 95%, less half a point for the normal approximation."""
    coverage = np.mean([low <= truth <= high for low, high in (f.interval for f in found)])
    assert 0.945 - 3 * np.sqrt(0.05 * 0.95 / len(found)) <= coverage <= at_most


def test_a_skewed_mean():
    assert_covers([measured(np.exp(0.6 * x)) for x in futures(200)], np.exp(0.6**2 / 2))


def test_a_ratio_of_totals():
    found = [measured(np.exp(0.6 * x), weights=np.exp(0.4 * x)) for x in futures(200)]
    assert_covers(found, np.exp((0.6**2 - 0.4**2) / 2))


def test_a_quotient_of_scores():
    found = [quotient(*(measured(breaches(x, p)) for p in (0.3, 0.2))) for x in futures(200)]
    assert_covers(found, 1.5)


@pytest.mark.parametrize("meaning", ["", "_any", "_max"])
@pytest.mark.parametrize(
    "risks", [0.003, 0.05, np.linspace(0.01, 0.3, YEARS)], ids=["rare", "level", "rising"]
)
def test_each_meaning_of_a_risk(risks, meaning):
    # Counts are whole and the worst year is unknown, so these intervals may err on the safe side.
    found = [measured(breaches(x, risks), meaning) for x in futures(100)]
    assert_covers(found, true_risk(risks, meaning), at_most=1)


def test_the_highest_yearly_risk_is_biased_upward_and_less_so_with_more_replicates():
    few, many = (
        np.mean([measured(breaches(x, 0.05), "_max").value for x in futures(n)]) for n in (25, 400)
    )
    assert few - 0.05 > 3 * (many - 0.05) > 0.01


@pytest.mark.parametrize("meaning", ["", "_any", "_max"])
def test_a_weighted_risk(meaning):
    weights, risks = [0.6, 0.3, 0.1], [0.02, 0.1, 0.5]
    found = [
        combine([measured(breaches(x, p), meaning) for p in risks], weights) for x in futures(100)
    ]
    assert_covers(found, np.dot(weights, [true_risk(p, meaning) for p in risks]), at_most=1)


@pytest.mark.parametrize("meaning", ["", "_any", "_max"])
def test_a_paired_difference_of_risks(meaning):
    risks = [np.linspace(0.05, 0.3, YEARS), np.linspace(0.02, 0.15, YEARS)]
    found = [
        combine([measured(breaches(x, p), meaning) for p in risks], [1, -1]) for x in futures(200)
    ]
    assert_covers(found, true_risk(risks[0], meaning) - true_risk(risks[1], meaning), at_most=0.999)


@pytest.mark.parametrize("meaning", ["", "_any", "_max"])
def test_a_difference_that_few_replicates_show(meaning):
    risks = [0.05, 0.045]
    found = [
        combine([measured(breaches(x, p), meaning) for p in risks], [1, -1]) for x in futures(100)
    ]
    assert_covers(found, true_risk(risks[0], meaning) - true_risk(risks[1], meaning), at_most=1)


def test_the_summarys_errors_are_the_spread_between_runs():
    def figures(x):
        tally = Tally([slice(0, YEARS)])
        for chunk in np.array_split(x, 2):
            tally.add(Score(np.exp(0.6 * chunk), np.exp(0.4 * chunk)))
        return next(tally.figures())[2:4]

    values, errors = np.transpose([figures(x) for x in futures(200)])
    assert errors.mean() == pytest.approx(values.std(), rel=0.07)


def test_whole_experiments():
    """With a constant F and recruits of a constant mean, the mean catch is that without noise."""
    runs, each, years = 100, 100, 4

    def run(sigmas, replicates):
        scenarios = {
            name: make_stock(
                years=3,
                recruitment=mse.Recruitment(mse.ConstantRecruitment(r0), mse.Lognormal(sigma)),
            )
            for name, r0, sigma in zip("ab", (10_000, 7000), sigmas, strict=True)
        }
        return mse.Experiment(
            scenarios,
            {"low": mse.Procedure(mse.ConstantF(0.1)), "high": mse.Procedure(mse.ConstantF(0.5))},
            years=years,
            replicates=replicates,
            weights={"a": 3, "b": 1},
            metrics={"p_poor": lambda o: o.recruits < 5000},
        ).run(progress=False)

    low, high = mse.Comparison(run((0, 0), 1)).scores("mean_catch")["value"]
    poor = stats.lognorm.cdf(5000, [0.4, 0.6], scale=[10_000, 7000] * np.exp([-0.08, -0.18]))
    truths = [low, poor @ [0.75, 0.25], (1 - (1 - poor) ** years) @ [0.75, 0.25], high - low]
    data, covered = run((0.4, 0.6), runs * each).data.load(), []
    for first in range(0, runs * each, each):
        part = data.isel(replicate=slice(first, first + each))
        comparison = mse.Comparison(SimpleNamespace(data=part, objectives=()))
        scores = comparison.scores("mean_catch", "p_poor", "p_poor_any")[:3]
        rows = [*scores.itertuples(), *comparison.differences("mean_catch").itertuples()]
        covered.append([r.low <= truth <= r.high for r, truth in zip(rows, truths, strict=True)])
    assert (np.mean(covered, axis=0) >= 0.89).all()
    assert np.mean(covered) < 0.99
