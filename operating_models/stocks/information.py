"""What a MESTOCK assessment's data say of its parameters, found without those data.

Fisher's information depends only on the parameters and on the sampling design. It is J'J, where J
holds the slopes of each expected datum and each prior, on a scale where their errors have sd 1.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from operating_models.arrays import Array
from operating_models.dynamics.growth import length_key
from operating_models.numerics.streams import Stream
from operating_models.readers.mestock.life import biology
from operating_models.readers.mestock.stock import Listing, run, selectivity_of

_STEP = 1e-6
_EXACT = 1e-3  # the sd of what must hold
_SEED, _ROUNDS = 2019, 4
_HIGHEST_LOG_F = 1.0  # MESTOCK's bound


class Design(NamedTuple):
    """The data and their weights. Arrays go by step."""

    catch_cv: float
    cpue: Array  # NaN where there is none
    cpue_cv: float
    samples: Array  # of the catch's lengths
    surveyed: Array
    survey_cv: float
    survey_samples: int
    catchability_cv: float
    recruitment_sd: float
    priors: Mapping[str, float]  # sds, for what is estimated besides R0, F and the deviations


class _Model:
    """A listing's estimated parameters as a vector, and what each row of such vectors predicts."""

    def __init__(self, listing: Listing, design: Design, hold_bounds: bool = False) -> None:
        self.listing, self.design = listing, design
        # The bound holds an F that is on it, and is a weak prior on one that no lengths inform.
        self.room = np.maximum(_HIGHEST_LOG_F - listing.parameters["log_F"], _EXACT)
        self.held = hold_bounds & ((self.room == _EXACT) | (design.samples == 0))
        self.priors = {**design.priors, "dev_log_Ro": design.recruitment_sd}
        if not listing.version_2019:
            self.priors["dev_log_No"] = design.recruitment_sd
        self.names = ["log_Ro", "log_F", *self.priors]
        self.x = np.concatenate([listing.parameters[name] for name in self.names])

    def at(self, x: Array) -> Listing:
        given = self.listing.parameters
        ends = np.cumsum([len(given[name]) for name in self.names])[:-1]
        free = dict(zip(self.names, np.split(x, ends, axis=-1), strict=True))
        return replace(self.listing, parameters={**given, **free})

    def expected(self, x: Array) -> dict[str, Array]:
        """By source, (row, datum). Twice the root of a count has an sd of 1."""
        listing, design = self.at(x), self.design
        life, past = biology(listing.values, listing.constants), run(listing)
        weight = life.weight[:, 0, 0]
        key = length_key(
            life.length[:, 0, 0, 0], life.length_sd[:, 0, 0, 0], listing.constants.bins
        )
        selected = selectivity_of(listing, 1)[:, :, 0, 0]
        f = past.fishing[:, :-1] * selected
        z = f + listing.values["M"]
        numbers = past.numbers[:, :-1]
        halfway = numbers * np.exp(-z / 2)

        def lengths(fish: Array, samples: Array) -> Array:
            counts = np.einsum("dta,dal->dtl", fish[:, samples > 0], key)
            counts *= samples[samples > 0, None] / counts.sum(axis=2, keepdims=True)
            return np.reshape(2 * np.sqrt(counts), (len(x), -1))

        fishable = np.log((halfway * selected * weight).sum(axis=2))[:, design.cpue > 0]
        cpue = np.reshape(listing.values["b"], (-1, 1)) * fishable
        parts = {
            "catch": np.log(past.landings[:, :-1, 0]) / design.catch_cv,
            # Catchability is unknown, so only departures from the mean are information.
            "cpue": (cpue - cpue.mean(axis=1, keepdims=True)) / design.cpue_cv,
            "lengths": lengths(numbers * f / z * -np.expm1(-z), design.samples),
            "level": listing.parameters["dev_log_Ro"].mean(axis=1, keepdims=True) / _EXACT,
            "bound": (listing.parameters["log_F"] / self.room)[:, self.held],
            **{name: listing.parameters[name] / sd for name, sd in self.priors.items()},
        }
        if design.surveyed.any():
            seen = halfway * selectivity_of(listing, 1, survey=True)[:, :, 0, 0]
            survey = np.log((seen * weight).sum(axis=2))[:, design.surveyed]
            mean = survey.mean(axis=1, keepdims=True)
            sd_of_mean = np.hypot(design.catchability_cv, design.survey_cv / survey.shape[1] ** 0.5)
            parts["survey"] = np.hstack([(survey - mean) / design.survey_cv, mean / sd_of_mean])
            parts["survey lengths"] = lengths(seen, design.survey_samples * design.surveyed)
        return parts

    def joined(self, x: Array) -> Array:
        return np.hstack(list(self.expected(x).values()))


def _slopes(function: Callable[[Array], Array], x: Array) -> Array:
    moved = function(np.vstack([x, x + _STEP * np.eye(len(x))]))
    return (moved[1:] - moved[0]).T / _STEP


def drawn(listing: Listing, design: Design, draws: int, name: str) -> Listing:
    """Joint draws of the estimated parameters, with the inverse information as their covariance.

    Normal draws stray from the data, as the model is not linear: in Panama they land 8% too much.
    So each is then moved until it predicts what it would if the model were linear.
    """
    model = _Model(listing, design, hold_bounds=True)
    slopes = _slopes(model.joined, model.x)
    # Rounded, and with no matrix product after, so that the number of BLAS threads leaves no trace.
    root = np.linalg.inv(np.linalg.cholesky(slopes.T @ slopes)).round(6)
    whitened = np.einsum("rp,mp->rm", root, slopes)
    errors = Stream(_SEED, np.arange(draws), name).normal(0, len(root))
    goal = model.joined(model.x[None]) + np.einsum("dr,rm->dm", errors, whitened)

    def misses(errors: Array) -> Array:
        expected = model.joined(model.x + np.einsum("dr,rp->dp", errors, root))
        return np.einsum("dm,rm->dr", goal - expected, whitened)

    left, share = misses(errors), np.ones((draws, 1))
    for _ in range(_ROUNDS):
        after = misses(trial := errors + share * left)
        better = (after**2).sum(axis=1, keepdims=True) < (left**2).sum(axis=1, keepdims=True)
        errors, left = np.where(better, trial, errors), np.where(better, after, left)
        share = np.where(better, share, share / 3)
    return model.at(model.x + np.einsum("dr,rp->dp", errors, root))


def nearest(
    printed: Listing, start: Listing, design: Design, figures: Callable[[Listing], Array]
) -> Listing:
    """The parameters, from `start`, at which `figures` are all 1 and the data are fitted best.

    The real CPUE is known. For the other data, what the `printed` parameters predict stands in.
    """
    model, first = _Model(start, design), _Model(printed, design)
    cpue = np.log(design.cpue[design.cpue > 0])
    goal = first.expected(first.x[None]) | {"cpue": (cpue - cpue.mean())[None] / design.cpue_cv}
    data = np.hstack(list(goal.values()))

    def misses(x: Array) -> Array:
        return np.hstack([model.joined(x) - data, np.log(figures(model.at(x))) / _EXACT])

    fit = least_squares(lambda x: misses(x[None])[0], model.x, lambda x: _slopes(misses, x))
    return model.at(fit.x.round(5))
