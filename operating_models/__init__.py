"""The true fishery: biology, recruitment, fleets, dynamics, equilibrium and observation."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Areas",
    "Assumptions",
    "BevertonHolt",
    "Biology",
    "ConstantRecruitment",
    "Fishery",
    "Fleet",
    "HockeyStick",
    "Implementation",
    "Index",
    "InputError",
    "InputWarning",
    "Lognormal",
    "Observations",
    "Recruitment",
    "Regimes",
    "Regression",
    "Resampled",
    "Ricker",
    "RickerPower",
    "Sampling",
    "Series",
    "Shepherd",
    "Stock",
    "Survival",
    "Tables",
    "Tonnes",
    "Variability",
    "by",
    "data_poor_stock",
    "fit_curves",
    "load_stock",
    "stresses",
]  # fmt: skip

if TYPE_CHECKING:
    from operating_models._public import *
else:
    # `mse --help` needs only our errors, and should not wait for numba.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'operating_models' has no attribute {name!r}")
        return getattr(import_module("operating_models._public"), name)
