"""A small population, simulated apart from the product and written out as a Report.sso."""

from dataclasses import dataclass
from itertools import product

import numpy as np

YEARS, AHEAD = range(2001, 2013), 8
AGES = np.arange(7)
R0, STEEPNESS = 1000.0, 0.7


@dataclass
class Synthetic:
    version: str = "3.30.22"  # or 3.30.11 or 3.24U, which lay their tables out differently
    durations: tuple = (1.0,)
    sexes: int = 1
    areas: int = 1
    moving: float = 0.1  # the share of the oldest that leave the first of two areas in a season
    moving_trend: float = 0.0  # a year, in that and in the first area's share of the recruits
    lists_movement: bool = True
    platoons: int = 1
    settlements: tuple = ((0, 0),)  # age and season
    spawning_season: int = 0
    spawning_time: float = 0.0  # years into that season
    female_share: float = 1.0  # of a single sex
    trend: float = 0.0  # a year, in M, weight and selectivity
    discards: bool = False
    pope: bool = False
    predator: bool = False
    sex_change: float = 0.0  # a year
    males_spawn: float = 0.0
    eggs: bool = False
    curve: tuple = (3, STEEPNESS)
    survey_units: int = 1
    forecast: str = ""  # its recruitment: "curve", "mean" or "regime"
    forecast_m: float = 1.0  # times the last year's
    start_fished: float = 0.0  # the F before history

    def __post_init__(self):
        self.seasons = range(len(self.durations))
        self.morphs = list(product(range(self.sexes), self.settlements, range(self.platoons)))
        self.sex = np.array([morph[0] for morph in self.morphs])
        numbers = np.zeros((self.areas, len(self.morphs), len(AGES)))
        for _ in range(250):
            self.virgin, numbers = self.year(numbers, 0, 0.0, R0)
        for _ in range(100 if self.start_fished else 0):
            self.initial, numbers = self.year(numbers, 0, self.start_fished, R0)
        self.history, self.settled = [], []
        for y, luck in enumerate(np.random.default_rng(1).lognormal(0, 0.3, len(YEARS))):
            seasons, numbers = self.year(numbers, y, 0.1 + 0.06 * y, R0 * luck)
            self.history.append(seasons)
            self.settled.append(R0 * luck)
        self.late = self.settlements[0][0]
        for y in range(len(YEARS), len(YEARS) + AHEAD * bool(self.forecast)):
            # The youngest do not spawn, so a trial year shows the parents.
            parents = self.history[-1] if self.late else self.year(numbers, y, 0.2, 0.0)[0]
            born = self.late and y == len(YEARS)
            self.settled.append(3 * R0 if born else self.mean_recruits(parents[0]["ssb"].sum()))
            seasons, numbers = self.year(numbers, y, 0.2, self.settled[-1])
            self.history.append(seasons)

    def expected(self, ssb):
        h, depletion = self.curve[1], ssb / self.virgin[0]["ssb"].sum()
        return R0 * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)

    def mean_recruits(self, ssb):
        return {"curve": self.expected(ssb), "regime": 0.6 * self.expected(ssb), "mean": 400.0}[
            self.forecast
        ]

    def mortality(self, y):
        factor = (1 + self.trend * y) * (self.forecast_m if y >= len(YEARS) else 1)
        return (0.3 + 0.1 * self.sex[:, None] + 0.2 * (AGES == 0)) * factor

    def weight(self, y, s):
        size = np.array([1 - 0.2 * sex + 0.1 * platoon for sex, _, platoon in self.morphs])
        age = AGES + 0.5 + sum(self.durations[:s])
        return 3 * size[:, None] * (1 - np.exp(-0.4 * age)) ** 3 * (1 - self.trend * y)

    def maturity(self):
        return np.clip((AGES - 1) / 3, 0, 1)

    def fecundity(self, y):
        weight = self.weight(y, self.spawning_season)
        return self.maturity() * (50 * weight**1.5 if self.eggs else weight)

    def selectivity(self, fleet, y):
        half = (2.0, 3.5, 1.0)[fleet] + 5 * self.trend * y
        return np.ones((len(self.morphs), 1)) / (1 + np.exp(-1.5 * (AGES - half)))

    def shares(self, y):
        first = 0.7 - self.moving_trend * y
        return np.array([first, 1 - first] if self.areas == 2 else [1.0])

    def leaving(self, y):
        """By area and age."""
        outward = self.moving * AGES / AGES[-1] * (1 + 5 * self.moving_trend * y)
        return np.array([outward, 0.3 * self.moving + 0 * AGES])[: self.areas]

    def moved(self, numbers, y):
        gone = numbers * self.leaving(y)[:, None]
        return numbers - gone + gone[::-1]

    def year(self, numbers, y, f, recruits):
        """Fleet 0 fishes the first area and may discard; fleet 1 the last, in odd years."""
        seasons, numbers = [], numbers.copy()
        for s, duration in enumerate(self.durations):
            for g, (sex, (age, season), _) in enumerate(self.morphs):
                share = (1 - sex) * self.sexes if self.sex_change else 1
                if season == s:
                    numbers[:, g, age] = share * recruits * self.shares(y) / len(self.morphs)
            m, rates = self.mortality(y) * duration, np.zeros((2, *numbers.shape))
            rates[0, 0] = f * duration * self.selectivity(0, y)
            rates[1, -1] = 0.5 * f * (y % 2) * duration * self.selectivity(1, y)
            z = m + rates.sum(axis=0)
            dead, left = rates / z * numbers * (1 - np.exp(-z)), numbers * np.exp(-z)
            if self.pope:
                dead = 0.6 * rates * numbers * np.exp(-m / 2)
                left = (numbers * np.exp(-m / 2) - dead.sum(axis=0)) * np.exp(-m / 2)
            landed = dead.copy()
            if self.discards:
                landed[0] *= np.clip(AGES / 4, 0, 1)
            output = np.where(self.sex[:, None], self.males_spawn * self.weight(y, s), 0)
            output = output + self.female_share * self.fecundity(y) * (self.sex[:, None] == 0)
            spawning = (numbers * np.exp(-z * self.spawning_time / duration) * output).sum((1, 2))
            seen = (numbers * np.exp(-z / 2) * self.selectivity(2, y) * self.weight(y, s))[0].sum()
            seasons.append(
                {"numbers": numbers, "dead": dead, "landed": landed, "ssb": spawning, "seen": seen}
            )
            numbers = left if s == self.seasons[-1] else self.moved(left, y)
        older = np.zeros(numbers.shape)
        older[..., 1:] = numbers[..., :-1]
        older[..., -1] += numbers[..., -1]
        older = self.moved(older, y)  # at New Year, fish move by the age that they have reached
        changing = self.sex_change * older[:, self.sex == 0]
        if self.sex_change:
            older[:, self.sex == 0] -= changing
            older[:, self.sex == 1] += changing
        return seasons, older

    def each(self, virgin=False):
        if virgin:
            yield from ((0, YEARS[0] - 2, s, "VIRG", self.virgin[s]) for s in self.seasons)
        if virgin and self.start_fished:
            yield from ((0, YEARS[0] - 1, s, "INIT", self.initial[s]) for s in self.seasons)
        for y, s in product(range(len(self.history)), self.seasons):
            yield y, YEARS[0] + y, s, "TIME" if y < len(YEARS) else "FORE", self.history[y][s]

    def text(self):
        self.old, self.new = self.version == "3.24U", self.version == "3.30.22"
        rows = [
            [f"#V{self.version}"],
            ["X TIME_SERIES"],
            *self.definitions(),
            *self.movement(),
            *self.time_series(),
            *self.indices(),
            *self.age_selex(),
            *self.at_age(),
            *self.biology(),
        ]
        words = ([f"{w:.6g}" if isinstance(w, float) else str(w) for w in row] for row in rows)
        return "".join(" ".join(row) + "\n" for row in words)

    def title(self, name, *words):
        return [f"\n{name}", *["report:1"] * self.new, *words]

    def definitions(self):
        yield self.title("DEFINITIONS")
        yield ["Season_Durations:" if self.new else "Season_Durations", *self.durations]
        fleets = [
            (1, 1, 1, "trawl"),
            (1, self.areas, 1, "line"),
            (3, 1, self.survey_units, "sonar"),
        ]
        fleets += [(4, 1, 1, "seals")] * self.predator
        if self.new:
            yield ["spawntiming as frac. of year:", self.spawning_time]
            yield [
                "Fleet fleet_type timing area catch_units catch_mult",
                "survey_units survey_error Fleet_name",
            ]
        else:
            yield ["fleet_names: trawl line sonar"]
        for k, (kind, area, units, name) in enumerate([] if self.old else fleets, 1):
            if self.new:
                yield [k, kind, -1, area, 1, 0, units, 0, name]
            else:
                yield ["", kind, -1, area, 1, 0.01, units, 0, f"# Fleet:_{k}_", name]
        if self.old:
            yield ["fleet_area: 1", self.areas, 1]
            yield ["Survey_units(0=num;1=bio;2=F): 1 1", self.survey_units]
            yield ["Survey_error(-1=normal;0=lognorm;>0=df_T): 0 0 0"]
        yield self.title("PARAMETERS")
        yield ["Num Label Value"]
        parameters = {
            "Eggs/kg_inter_Fem": 1,
            "Eggs/kg_slope_wt_Fem": int(self.eggs),
            "FracFemale_GP_1": 0.5 if self.female_share == 1 else self.female_share,
            **({"Herm_Infl_age": 3} if self.sex_change else {}),
            **({"NatM_Fem_BLK1repl_2001": 0.3} if self.forecast_m != 1 else {}),
            "SR_LN(R0)": np.log(R0),
            **{f"SR_shape{i}": value for i, value in enumerate(self.curve[1:])},
            "SR_sigmaR": 0.45,
            "SR_autocorr": 0.0 if self.forecast else 0.2,
        }
        yield from ([i, *item] for i, item in enumerate(parameters.items(), 1))
        yield self.title("SPAWN_RECRUIT", "Function:", self.curve[0])
        if self.forecast:
            b0 = self.virgin[0]["ssb"].sum()
            yield ["Virg", b0, *[R0] * 4]
            for y, seasons in enumerate(self.history):
                ssb = seasons[0]["ssb"].sum()
                mean = self.expected(ssb) if y < len(YEARS) else self.mean_recruits(ssb)
                recruits = [*self.settled, mean][y + self.late]
                yield [YEARS[0] + y, ssb, *[self.expected(ssb)] * 2, mean, recruits, 0, 0, "Main"]
            yield self.title("DERIVED_QUANTITIES")
            yield from (["SSB_unfished", b0], ["Recr_unfished", R0], ["Recr_Virgin", R0])

    def movement(self):
        if self.areas == 2 and self.lists_movement:
            yield self.title("MOVEMENT", *["in endyear"] * (not self.new))
            yield ["Seas", "Gpattern" if self.old else "GP", "Source_area Dest_area", *AGES]
            for s, area, to in product(self.seasons, range(2), range(2)):
                gone = self.leaving(len(YEARS) - 1)[area]
                yield [s + 1, 1, area + 1, to + 1, *(1 - gone if to == area else gone)]

    def time_series(self):
        yield self.title("TIME_SERIES", "Pope's_approx" if self.pope else "Continuous_F")
        columns = [
            f"{c}:_{k}" for k in (1, 2) for c in ("dead(B)", "retain(B)", "dead(N)", "retain(N)")
        ]
        yield ["Area Yr Era Seas Bio_all SpawnBio Recruit_0", *columns]
        for area, (y, year, s, era, now) in product(range(self.areas), self.each(virgin=True)):
            weight, numbers = self.weight(y, s), now["numbers"][area]
            settled = [numbers[g, m[1][0]] for g, m in enumerate(self.morphs) if m[1][1] == s]
            yield [
                area + 1, year, era, s + 1, (numbers * weight).sum(),
                now["ssb"][area] if s == self.spawning_season else "_", sum(settled),
                *[
                    (now[kind][k, area] * unit).sum()
                    for k, unit, kind in product((0, 1), (1.1 * weight, 1), ("dead", "landed"))
                ],
            ]  # fmt: skip

    def indices(self):
        yield self.title("INDEX_2")
        yield ["Fleet Name Yr Seas", "Yr.S" if self.old else "Time", "Vuln_bio Obs SE Use"]
        for y, year in list(enumerate(YEARS))[::2]:
            seen = self.history[y][0]["seen"]
            use = -1 if y == 0 else 1
            yield [3, "sonar", year, 1, year + self.durations[0] / 2, seen, 2 * seen, 0.3, use]
        yield self.title("FIT_AGE_COMPS")
        yield ["Fleet Yr Seas", "Nsamp" if self.old else "Nsamp_adj", "Use"]
        yield from ([k, YEARS[-1], 1, 20 * k, "_"] for k in (1, 2))

    def age_selex(self):
        yield self.title("AGE_SELEX")
        yield ["Asel_is_age_selectivity_alone"]
        names = "factor fleet year seas gender morph label"
        yield [names if self.old else "Factor Fleet Yr Seas Sex Morph Label", *AGES]
        for (y, year, s, _, _), (g, sex) in product(self.each(), enumerate(self.sex)):
            keys = [year, s + 1, sex + 1, g + 1, "label"]
            if s == self.spawning_season and sex == 0:
                yield ["Fecund NA", *keys, *self.fecundity(y)[g]]
            yield ["Asel" if self.old else "Asel2", 3, *keys, *self.selectivity(2, y)[g]]
            for k, factor in ((1, 1.1), (2, 1.1), (3, 1.0)):
                yield ["bodywt", k, *keys, *factor * self.weight(y, s)[g]]
        for s, (g, sex) in product(self.seasons, enumerate(self.sex)):
            keys = [1, YEARS[-1] + 1, s + 1, sex + 1, g + 1, "label"]
            yield ["dead_nums", *keys, *self.selectivity(0, 0)[g]]
            yield ["sel*ret_nums", *keys, *self.selectivity(0, 0)[g] * np.clip(AGES / 4, 0, 1)]

    def at_age(self):
        sex = "Gender" if self.old else "Sex"
        yield self.title("NUMBERS_AT_AGE")
        yield [f"Area Bio_Pattern {sex} Morph Yr Seas Beg/Mid Era", *AGES]
        cells = product(range(self.areas), enumerate(self.sex), self.each(virgin=True))
        for area, (g, own), (_, year, s, era, now) in cells:
            for when, left in (("B", 1.0), ("M", 0.0)):
                keys = [area + 1, 1, own + 1, g + 1, year, s + 1, when, era]
                yield [*keys, *left * now["numbers"][area, g]]
        tables = [("CATCH_AT_AGE", "dead", "dead", [1, 2] + [4] * self.predator)]
        tables += [("DISCARD_AT_AGE", "landed", "ret", [1] * self.discards)] * self.new
        for title, kind, label, fleets in tables:
            yield self.title(title)
            yield [f"Area Fleet {sex} XX", *["Type"] * self.new, "Morph Yr Seas Era", *AGES]
            for k, (g, own), (_, year, s, era, now) in product(
                fleets, enumerate(self.sex), self.each()
            ):
                area, caught = (self.areas - 1, 1) if k == 2 else (0, 0)
                keys = [area + 1, k, own + 1, "XX", *[label] * self.new, g + 1, year, s + 1, era]
                yield [*keys, *now[kind][caught, area, g]]

    def biology(self):
        last = len(self.history) - 1
        if self.new:
            yield self.title("Natural_Mortality")
            yield ["Area Morph Yr Seas Era", *AGES]
            areas = range(1 - self.predator, self.areas + 1)  # area 0 is without predators
            listed = range(self.platoons - 1, len(self.morphs), self.platoons)
            for area, g, (y, year, s, era, _) in product(areas, listed, self.each()):
                yield [area, g + 1, year, s + 1, era, *self.mortality(y)[g] - 0.1 * (area == 0)]
        yield self.title("Biology_at_age_in_endyr" + "_with_CV=f(LAA)" * (not self.new))
        age, mature = ("Age", "Mat_Numbers") if self.old else ("int_Age", "Mat_F_Natage")
        yield ["Seas Morph", age, "M Len_Mid SD_Mid", mature]
        for s, g, a in product(self.seasons, range(len(self.morphs)), AGES):
            yield [s + 1, g + 1, a, self.mortality(last)[g, a], 20 + 5 * a, 2, self.maturity()[a]]
        yield self.title("MEAN_BODY_WT(Begin)" if self.new else "MEAN_BODY_WT(begin)")
        yield ["Morph Yr Seas", *AGES]
        for g, (y, year, s, _, _) in product(range(len(self.morphs)), self.each()):
            if y == 0 or self.trend or self.new:
                yield [g + 1, year, s + 1, *self.weight(y, s)[g]]
        yield self.title("Z_AT_AGE_Annual_1")
        yield ["Bio_Pattern", "Gender Year" if self.old else "Sex Yr", *AGES]
        for sex, y in product(range(self.sexes), range(last + 1)):
            yield [1, sex + 1, YEARS[0] + y, *self.mortality(y)[self.sex == sex][0, :-1], "_"]
        yield ["Note: the end"]
