"""The statistical catch-at-length model MESTOCK (Canales et al. 2019; Canales and Sánchez 2024)."""

from estimators.catch_at_length.data import read
from estimators.catch_at_length.model import CatchAtLengthModel
from estimators.catch_at_length.settings import CatchAtLength
from estimators.fitting.method import likelihood_for, read_for

likelihood_for.register(CatchAtLength, CatchAtLengthModel)
read_for.register(CatchAtLength, read)
