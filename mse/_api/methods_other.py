from estimators.adapt import Adapt
from estimators.depletion import Depletion
from estimators.production import SurplusProduction

__all__ = ["Adapt", "Depletion", "SurplusProduction"]
