"""The state-space assessment model of Nielsen and Berg (2014), known as SAM."""

from estimators.fitting.method import likelihood_for, read_for
from estimators.state_space.data import read
from estimators.state_space.model import StateSpaceModel
from estimators.state_space.settings import StateSpace

likelihood_for.register(StateSpace, StateSpaceModel)
read_for.register(StateSpace, read)
