from estimators.catch_at_length import CatchAtLength
from estimators.cpue import standardise_cpue
from estimators.length_spr import LengthSpr

__all__ = ["CatchAtLength", "LengthSpr", "standardise_cpue"]
