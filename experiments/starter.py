"""A starter experiment. Change anything, then: mse run THIS_FILE.py"""

import numpy as np

import mse

# `mse stock` lists the shipped stocks. For your own assessment, give its path.
stock = mse.load_stock("chilean_hake")


def my_rule(estimate):
    """F40%, cut back below 40% of B0. Each quantity is an array with a value for each replicate."""
    f = estimate.reference_f("f40") * np.clip(estimate.depletion / 0.4, 0, 1)
    return estimate.catch_at_f(f)


experiment = mse.Experiment(
    title="My first evaluation",
    # What might be true.
    scenarios={
        "base": stock,
        "Ricker": mse.load_stock("chilean_hake", recruitment="ricker"),
    },
    # Which of those the assessment assumes, whatever the truth.
    managers_believe="base",
    # What managers might do: a rule, and the assessment that feeds it.
    procedures={
        "70 kt": mse.Procedure(mse.ConstantCatch(70_000)),
        "10%": mse.Procedure(mse.ConstantRate(0.10), mse.CatchAtAge()),
        "mine": mse.Procedure(my_rule, mse.CatchAtAge(), max_change=0.15),
    },
    # What they require: a risk of at most 5% in every year.
    objectives=[mse.Objective("p_ssb_below_limit_max", at_most=0.05)],
    years=20,
    replicates=200,
    seed=1,
)
