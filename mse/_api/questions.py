from harvest_rules.constant_effort import ConstantEffort
from mse.comparison import Comparison
from mse.grids import grid
from mse.parameters import sweep
from mse.precision import run_to_precision
from mse.replay import shortfall_curve
from mse.tuning import tune
from operating_models import stresses

__all__ = [
    "Comparison",
    "ConstantEffort",
    "grid",
    "run_to_precision",
    "shortfall_curve",
    "stresses",
    "sweep",
    "tune",
]
