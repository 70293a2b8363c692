"""The hake report's strategies, had they been used since 1968 or 1982 (Payá et al. 1997)."""

import mse

THRESHOLD = 2.6e13  # eggs, 20% of the unfished production

hake = mse.load_stock("chilean_hake")
catches = {f"{kt} kt": mse.ConstantCatch(kt * 1000) for kt in (60, 70, 72, 75, 85, 100)}
rates = {f"{percent}%": mse.ConstantRate(percent / 100) for percent in (10, 15, 25)}
thresholds = {
    f"{name} with threshold": mse.Threshold(rate, THRESHOLD, measure="spawning_output")
    for name, rate in rates.items()
}
escapements = {f"escapement {e}e13": mse.Escapement(e * 1e13) for e in (1.3, 2.6, 3.9, 8.7)}

experiment = mse.Experiment(
    title="Chilean hake: history replayed under the strategies of the 1997 report",
    scenarios={"from 1968": hake, "from 1982": hake},
    start_year={"from 1968": 1968, "from 1982": 1982},
    end_year=1995,
    procedures={
        name: mse.Procedure(rule)
        for name, rule in (catches | rates | thresholds | escapements).items()
    },
    objectives=[
        mse.Objective("p_shortfall_any", at_most=0.1),
        mse.Objective("p_f_above_f20", at_most=0.1),
    ],
    years=28,
    replicates=1000,
    seed=1,
)
