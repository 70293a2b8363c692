from mse.comparison import Comparison
from mse.parameters import sweep
from mse.tuning import tune

__all__ = ["Comparison", "sweep", "tune"]
