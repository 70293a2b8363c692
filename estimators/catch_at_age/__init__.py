"""A forward statistical catch-at-age model, grown from that of Díaz et al. (2010)."""

from estimators.catch_at_age.data import read
from estimators.catch_at_age.model import CatchAtAgeModel
from estimators.catch_at_age.settings import CatchAtAge
from estimators.fitting.method import likelihood_for, read_for

likelihood_for.register(CatchAtAge, CatchAtAgeModel)
read_for.register(CatchAtAge, read)
