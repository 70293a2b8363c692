"""F and spawning per recruit from lengths, at equilibrium: MODACT (Canales et al. 2019)."""

from estimators.fitting.method import likelihood_for, read_for
from estimators.length_spr.data import read
from estimators.length_spr.model import LengthSprModel
from estimators.length_spr.settings import LengthSpr

likelihood_for.register(LengthSpr, LengthSprModel)
read_for.register(LengthSpr, read)
