"""The hake report's strategies, had they been used since 1968 or 1982 (Payá et al. 1997)."""

import mse

hake = mse.load_stock("chilean_hake")
catches = {f"{kt} kt": mse.Procedure(mse.ConstantCatch(kt * 1000)) for kt in (60, 70, 72, 75)}

experiment = mse.Experiment(
    title="Chilean hake: history replayed under the strategies of the 1997 report",
    scenarios={"from 1968": hake, "from 1982": hake},
    start_year={"from 1968": 1968, "from 1982": 1982},
    end_year=1995,
    managers_believe="each",
    procedures={**catches, **mse.load_experiment("hake_1997").procedures},
    objectives=[
        mse.Objective("p_shortfall_any", at_most=0.1),
        mse.Objective("p_f_above_f20", at_most=0.1),
    ],
    years=28,
    replicates=1000,
    seed=1,
)
