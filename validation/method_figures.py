"""The assessment methods' comparisons on real data, as rows of the validation page."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import mse
from validation import catch_at_age, length_methods, other_methods
from validation.figures import Figure, amount, series, value


def at_age(outside: Path) -> Iterator[Figure]:
    for stock in catch_at_age.STOCKS:
        for name, settings in catch_at_age.SETTINGS[stock].items():
            found = catch_at_age.against_stored(outside, stock, **settings)
            said = f"correlation {found['correlation']:.2f}; level {found['median ratio']:.2f}"
            yield Figure(f"{stock}, {name}", "the stored fit", said, found["correlation"] > 0.9)


def at_length(outside: Path) -> Iterator[Figure]:
    fit = length_methods.arenque_fit(outside)
    table = length_methods.arenque_components(fit)
    for name, row in table.iterrows():
        label = f"S5 at the printed parameters: {name}"
        yield value(label, row["published"], row["at the printed parameters"], 0.2, 2)
    total = table.loc["total"]
    yield value("S5 refitted: total", total["published"], total["refitted"], 1, 2)
    largest = length_methods.arenque_spawning_biomass(fit)["error"].abs().max()
    yield series("S5 refitted: spawning biomass in 2018-2023", "Tabla 20", largest, 0.05)
    for name, miss in length_methods.arenque_scenarios(outside).abs().max(axis=1).items():
        said = f"at most {miss:.2f} away"
        yield Figure(f"{name} refitted: the six components", "Tabla 19", said, miss <= 0.2)


def adapt(outside: Path) -> Iterator[Figure]:
    table = other_methods.plaice(outside).query("age <= 6")
    for first, last in ((1957, 1990), (1991, 2000), (2001, 2008)):
        largest = table[table["year"].between(first, last)]["difference"].abs().max()
        yield series(f"Numbers at ages 1-6 in {first}-{last}", "XSA", largest, 0.02)


def production(outside: Path) -> Iterator[Figure]:
    names = {"k": "K", "msy": "MSY"}
    for row in other_methods.polacheck(outside).itertuples():
        label = f"{row.stock.capitalize()}: {names.get(row.quantity, row.quantity)}"
        yield amount(label, row.theirs, row.ours, 0.01)
    procedure = mse.Procedure(mse.ReferenceF("fmsy"), mse.SurplusProduction())
    with warnings.catch_warnings(action="ignore", category=mse.InputWarning):
        found = other_methods.in_the_loop(other_methods.openmse_stock(outside), procedure, 200, 30)
    label, failed = "Failed fits in 30 years at FMSY on openMSE's stock", found["failed"]
    yield Figure(label, "under 1%", f"{failed:.1%}", failed < 0.01)


def length_spr(outside: Path) -> Iterator[Figure]:
    table = length_methods.lbspr_example(outside)
    for year, row in table.iterrows():
        yield value(f"SPR in year {year}", row["LBSPR", "spr"], row["ours", "spr"], 0.1)


def depletion(outside: Path) -> Iterator[Figure]:
    names = {
        "SMBassLS": "Smallmouth bass (Omand 1951)",
        "LobsterPEI": "Lobster (DeLury 1947), from day 17",
        "BlueCrab": "Blue crab (Fischler 1965)",
    }
    for row in other_methods.classic_depletion(outside).itertuples():
        yield amount(f"{names[row.data]}: {row.source}", row.theirs, row.ours, 0.1)
