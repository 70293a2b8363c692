"""`StateSpace` against SAM's own fits of North Sea cod."""

import mse

# By name, the folder of SAM's results and the same configuration in our settings.
CONFIGURATIONS = {
    "SAM's defaults": ("sam_nscod_default", mse.StateSpace(f_ages=(4, 6))),
    "SAM's test": (
        "sam_nscod_default/test_configuration",
        mse.StateSpace(
            f_states=range(6),
            f_sds=[0, 1, 1, 1, 1, 1],
            catchabilities={"IBTS_Q1_gam": range(5), "IBTS_Q3_gam": range(4)},
            observation_sds={
                "catch": [0, 1, 2, 2, 2, 2],
                "IBTS_Q1_gam": [0, 1, 1, 1, 1],
                "IBTS_Q3_gam": [0, 1, 1, 1],
            },
            catch_multiplier_years=range(1993, 2006),
            f_ages=(2, 4),
        ),
    ),
}
