"""ADAPT: a backward VPA tuned to surveys at age, as Payá et al. (1997) used for Chilean hake."""

from estimators.adapt.bootstrap import BootstrappedAdapt
from estimators.adapt.data import read
from estimators.adapt.settings import Adapt
from estimators.fitting.method import likelihood_for, read_for

likelihood_for.register(Adapt, BootstrappedAdapt)
read_for.register(Adapt, read)
