from estimators.depletion import Depletion
from estimators.production import SurplusProduction

__all__ = ["Depletion", "SurplusProduction"]
