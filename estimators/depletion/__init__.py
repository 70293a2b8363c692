"""The depletion estimator for a fishery that lives on one cohort (IATTC 2016, for dorado)."""

from estimators.depletion.data import read
from estimators.depletion.model import DepletionModel
from estimators.depletion.settings import Depletion
from estimators.fitting.method import likelihood_for, read_for

likelihood_for.register(Depletion, DepletionModel)
read_for.register(Depletion, read)
