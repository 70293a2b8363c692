from estimators.production import SurplusProduction

__all__ = ["SurplusProduction"]
