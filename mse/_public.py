"""The whole public API. `mse` hands these names out when the first is asked for."""

from estimators import *
from harvest_rules import *
from mse.advising import advise
from mse.design.grids import grid
from mse.design.parameters import sweep
from mse.design.precision import run_to_precision
from mse.design.replay import shortfall_curve
from mse.design.tuning import tune
from mse.estimation import calibrate_shortcut, estimation_errors
from mse.experiment import Experiment
from mse.import_check import ImportCheck
from mse.metrics import Metric
from mse.objectives import Objective
from mse.per_recruit import per_recruit_points
from mse.procedure import Procedure
from mse.report.page import write_report
from mse.results import Results, load_results
from mse.scoring.comparison import Comparison
from mse.scripts import load_experiment
from mse.start import Start
from mse.zoning import Zoning
from operating_models import *
