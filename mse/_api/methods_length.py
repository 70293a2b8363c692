from estimators.catch_at_length import CatchAtLength
from estimators.length_spr import LengthSpr

__all__ = ["CatchAtLength", "LengthSpr"]
