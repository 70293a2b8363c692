"""The shipped small pelagics' comparisons, as rows of the validation page."""

from collections.abc import Iterator
from pathlib import Path

from validation import small_pelagics
from validation.figures import Figure, amount, series, value

_TABLES = {
    "ecuador_botella": "Tabla 11",
    "ecuador_macarela": "Tabla 13",
    "ecuador_chuhueco": "Tabla 16, 2017 only",
    "ecuador_pinchagua": "Tabla 17",
    "panama_anchoveta": "Tabla 16",
    "panama_arenque": "Tabla 20",
}
_HALF_A_DIGIT = 0.55  # rounding, and that of the printed parameters


def histories() -> Iterator[Figure]:
    for name, row in small_pelagics.history_errors().iterrows():
        table = _TABLES[str(name)]
        yield series(f"`{name}`: spawning biomass", table, row["ssb_percent"] / 100, 0.001)
        digits = row.filter(like="_digits").max()
        label = f"`{name}`: recruits, F and dynamic depletion"
        said = f"at most {digits:.2f} of the last digit away"
        yield Figure(label, table, said, bool(digits <= _HALF_A_DIGIT))


def landings(outside: Path) -> Iterator[Figure]:
    for name, row in small_pelagics.landings_errors(outside).iterrows():
        said = f"median {row['median']:.1f}% away; at most {row['largest']:.1f}%"
        yield Figure(f"`{name}`: catch", f"{row['years']:.0f} years", said, row["largest"] <= 5)


def ecuador_points() -> Iterator[Figure]:
    for name, row in small_pelagics.ecuador_reference_points().iterrows():
        yield amount(f"`{name}`: B0 (t)", row["b0_published"], row["b0"], 0.01)
        for point, exact in (("f40", "fb40"), ("flim", "fb20")):
            label, published = f"`{name}`: {point.title()}", row[f"{point}_published"]
            yield amount(f"{label}, the report's way", published, row[f"{point}_regression"], 0.01)
            yield amount(f"{label}, solved (`{exact}`)", published, row[exact], 0.01)


def panama_points() -> Iterator[Figure]:
    for name, row in small_pelagics.panama_reference_points().iterrows():
        yield value(f"`{name}`: F60 a quarter", row["f60_published"], row["fb60_a_quarter"], 0.01)


def data_poor() -> Iterator[Figure]:
    for name, row in small_pelagics.data_poor().iterrows():
        for column, label in (("f", "F"), ("f40_over_f", "F40 / F")):
            yield amount(f"`{name}`: {label}", row[f"{column}_published"], row[column], 0.2)


def peru() -> Iterator[Figure]:
    for regime, row in small_pelagics.peru_regimes().iterrows():
        label = f"Mean biomass in the {regime} regime"
        yield amount(label, row["published"], row["over_the_year"], 0.1)
    names = {"biomass": "Biomass", "ssb": "Spawning biomass", "recruits": "Recruits"}
    words = {"mean": "mean", "std": "sd", "min": "lowest", "max": "highest"}
    for label, row in small_pelagics.peru_others().iterrows():
        name, statistic = str(label).split()
        yield amount(f"{names[name]}: {words[statistic]}", row["published"], row["ours"], 0.1)
