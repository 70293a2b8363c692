"""Surplus production: one biomass, fitted to catches and indices of abundance."""

from estimators.fitting.method import likelihood_for, read_for
from estimators.production.data import read
from estimators.production.model import ProductionModel
from estimators.production.settings import SurplusProduction

likelihood_for.register(SurplusProduction, ProductionModel)
read_for.register(SurplusProduction, read)
