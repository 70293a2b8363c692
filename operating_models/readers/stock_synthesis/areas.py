"""Areas and movement from a Stock Synthesis report."""

import numpy as np

from operating_models.areas import Areas, fewest_moves
from operating_models.arrays import Array, by, ratio
from operating_models.errors import InputError
from operating_models.readers.stock_synthesis.assessment import Assessment

_ROUNDING = 1e-3  # of numbers that have six digits, and of the F that is solved from them
_STEADY = 0.05  # a log sd of the recruits' shares that is not worth a note


def read_areas(source: Assessment, survival: Array, settlers: Array) -> Areas | None:
    """`survival` is that of each season, and `settlers` go by (year, season, sex, area)."""
    if not source.area_names:
        return None
    return Areas(source.area_names, _shares(source, settlers), movement=_movement(source, survival))


def _shares(source: Assessment, settlers: Array) -> Array:
    usual = settlers.sum(axis=(0, 1, 2)) / settlers.sum()
    whole = settlers.sum(axis=3, keepdims=True)
    shares = np.where(whole > 0, ratio(settlers, whole), usual)
    yearly = settlers.sum(axis=(1, 2))[:, usual > 0]
    logs = np.log(yearly[(yearly > 0).all(axis=1)])
    if min(logs.shape) > 1:
        # As `area_sd` has it: independent by area, so each year's mean takes up a part.
        apart = logs - logs.mean(axis=0)
        if (sd := np.sqrt(apart.var(axis=1, ddof=1).mean())) > _STEADY:
            source.omitted.append(
                "future variation in the areas' shares of the recruits (they keep their recent "
                f"mean; mse.Variability(area_sd={sd:.2f}) varies them as history did)"
            )
    return by(_once(shares), "year", "step", "sex", "area")


def _once(values: Array) -> Array:
    """One year, if all are alike to the report's digits."""
    return values[:1] if np.allclose(values, values[:1], rtol=0, atol=1e-5) else values


def _listed(source: Assessment) -> Array:
    """The last year's chances by (area, morph, 1, season, age, to)."""
    still = np.eye(len(source.areas))[:, None, None, None]
    if not (table := source.report.optional("MOVEMENT", "seas", "source_area", "dest_area")):
        return still[:, :, None]
    pattern = "gp" if "gp" in table else "gpattern"
    chances = table.grid(
        table.trailing(source.ages), sparse=True, source_area=source.areas,
        **{pattern: [source.pattern[m] for m in source.morphs]}, seas=source.seasons,
        dest_area=source.areas,
    ).swapaxes(3, 4)  # fmt: skip
    chances = np.nan_to_num(chances)
    whole = chances.sum(axis=4, keepdims=True)
    if ((whole > 0) & (abs(whole - 1) > 0.01)).any():
        raise InputError("MOVEMENT has chances from an area that do not sum to 1; it is damaged")
    chances = np.where(whole > 0, ratio(chances, whole), still)
    # At New Year the source's fish age and then move, and ours move and then age.
    chances[:, :, -1, :-1] = chances[:, :, -1, 1:].copy()
    return chances[:, :, None]


def _movement(source: Assessment, survival: Array) -> Array | None:
    survivors, count = source.numbers * survival, len(source.areas)
    listed = _listed(source)
    chances = np.stack([source.mean(listed[..., to], survivors) for to in range(count)], axis=5)
    chances = _matching(source, chances, source.total(survivors))
    if np.allclose(chances, np.eye(count)[:, None], rtol=0, atol=1e-9):
        return None
    return by(
        _once(chances[..., source.first_age :, :]), "year", "step", "sex", "area", "age", "to"
    )


def _arrivals(source: Assessment) -> Array:
    """The shares by area of each step's survivors at the start of the next; NaN for unknown."""
    numbers = source.numbers.copy()
    for m, (age, season) in source.settlements.items():
        if not source.changes_sex or age == source.first_age:
            numbers[:, m, :, season, age] = 0.0
    now = source.total(numbers)
    later = np.concatenate([now.reshape(-1, *now.shape[2:])[1:], 0 * now[0, :1]]).reshape(now.shape)
    later[:, -1, ..., :-1] = later[:, -1, ..., 1:].copy()
    return ratio(later, later.sum(axis=3, keepdims=True), np.nan)


def _matching(source: Assessment, chances: Array, survivors: Array) -> Array:
    """The report lists only its last year's movement, if any. Where that does not give another
    year's numbers, the fewest further fish move that do."""
    arrived = np.einsum("ysgfa,ysgfat->ysgta", survivors, chances)
    arrived[:, -1, ..., -2:] = arrived[:, -1, ..., -2:].sum(axis=-1, keepdims=True)
    shares, wanted = ratio(arrived, arrived.sum(axis=3, keepdims=True), np.nan), _arrivals(source)
    departs = (abs(shares - wanted) > _ROUNDING * wanted + 1e-9).any(axis=3, keepdims=True)
    if not departs.any():
        return chances
    source.assumed.append(
        "movement that the report does not list, as in years before its last, is solved from its "
        "numbers at age, so the replay by area proves nothing"
    )
    shares, wanted = (np.where(departs, v, 1.0)[None, ..., None] for v in (shares, wanted))
    return np.asarray(np.einsum("ysgfam,ysgmat->ysgfat", chances, fewest_moves(shares, wanted)[0]))
