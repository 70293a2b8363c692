"""A report's numbers, F, biology and fleets, and what had to be assumed of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.components import Fleet
from operating_models.errors import InputError
from operating_models.readers import from_numbers
from operating_models.readers.admb import uncertainty
from operating_models.readers.admb.report import Report
from operating_models.tables.quantities import AtAge

_ROUNDING = 1e-3  # reports have five or six digits


class Assessment:
    """Arrays go by (year, age), in the report's own units."""

    def __init__(self, report: Report) -> None:
        self.report, self.found, self.assumed = report, dict[str, AtAge](), list[str]()
        self.is_jack_mackerel = all(map(report.block, ("wt_a_pop", "TotF", "Fshry_names")))
        self.numbers = self._at_age("numbers")
        self.by_fleet = self._fishing()
        self.f = self._put("fishing_mortality", sum(self.by_fleet, np.zeros(1)))
        self.m = self._at_age("natural_mortality")
        self.output = self._at_age("weight") * self._at_age("maturity")
        self.is_ifop = report.used["weight"].lower() in ("wini", "win", "wmed")
        self.catch_weights = self._catch_weights()
        self.reported = self._reported()
        self.timing = self._put("spawning_time", self._spawning_time())
        if not report.ages_stated:
            self.assumed.append("the first age is 1 (blocks={'ages': 0} for another)")

    def _at_age(self, role: str, given: Any = None) -> Array:
        values = self.report.values(role, given) or self.report.required(role)
        self.found[role] = self.report.at_age(role, values)
        return self.found[role].values[0, :, 0]

    def _put(self, role: str, values: Array | float) -> Array:
        values = np.broadcast_to(values, self.numbers.shape)
        source = self.found[role].source if role in self.found else str(self.report.path)
        block = self.found["numbers"]
        self.found[role] = replace(block, name=role, source=source, values=values[None, :, None])
        return values

    def _for_fleets(self, role: str, prefix: str) -> list[str]:
        """The blocks of a quantity that goes by fleet, if it does."""
        if role not in self.report.given:
            return self.report.numbered(prefix)
        given = self.report.given[role]
        names = isinstance(given, list | tuple) and all(isinstance(name, str) for name in given)
        return list(given) if names else []

    def _fishing(self) -> list[Array]:
        role, report = "fishing_mortality", self.report
        self.fleet_blocks = self._for_fleets(role, "F_age")
        if not self.fleet_blocks:
            f = self._at_age(role)
            if (
                report.required(role).numbers.size <= 2 * len(f) and (f == f[:, :1]).all()
            ):  # by year
                f = f * report.at_age("selectivity", report.required("selectivity")).values[0, :, 0]
            return [f]
        fleets = [self._at_age(role, name) for name in self.fleet_blocks]
        total = role not in report.given and report.block("TotF")
        if total and not np.allclose(sum(fleets), self._at_age(role, "TotF"), _ROUNDING, 1e-5):
            raise InputError(
                f"{report.path}: {', '.join(self.fleet_blocks)} do not sum to TotF; name this "
                "stock's with blocks={'fishing_mortality': ['F_age_1', ...]}"
            )
        report.used[role] = "+".join(self.fleet_blocks)
        return fleets

    def _catch_weights(self) -> list[Array]:
        role, report = "catch_weight", self.report
        names = self._for_fleets(role, "wt_fsh")
        if names and role not in report.given:
            if all(name.startswith("F_age_") for name in self.fleet_blocks or [""]):
                names = [name.replace("F_age", "wt_fsh") for name in self.fleet_blocks]
            elif len(names) != len(self.by_fleet):
                names = []
        if names:
            if len(names) != len(self.by_fleet):
                raise InputError(f"{report.path}: name as many blocks of catch_weight as of F")
            weights = [self._at_age(role, name) for name in names]
            report.used[role] = "+".join(names)
        elif report.values(role):
            weights = [self._at_age(role)] * len(self.by_fleet)
        else:
            self.assumed.append("the catch has the stock's weights (blocks={'catch_weight': ...})")
            weights = [self.found["weight"].values[0, :, 0]] * len(self.by_fleet)
        caught = sum(f * weight for f, weight in zip(self.by_fleet, weights, strict=True))
        self._put(role, np.where(self.f > 0, ratio(caught, self.f), weights[0]))
        return weights

    def _reported(self) -> dict[str, Array]:
        report = self.report
        found = {role: report.series(role) for role in ("ssb", "biomass")}
        names = [name.replace("F_age", "Pred_catch") for name in self.fleet_blocks]
        if (
            "catch" not in report.given
            and names
            and set(names) <= set(report.numbered("Pred_catch"))
        ):
            found["catch"] = np.array([report.series("catch", name) for name in names]).sum(axis=0)
            report.used["catch"] = "+".join(names)
        else:
            found["catch"] = report.series("catch")
        if found["ssb"] is None:
            self.assumed.append("no block holds spawning biomass, so nothing checks the biology")
        return {role: values for role, values in found.items() if values is not None}

    def spawning(self, timing: Array | float | None = None) -> Array:
        timing = self.timing if timing is None else timing
        return (self.numbers * np.exp(-timing * (self.f + self.m)) * self.output).sum(axis=1)

    def _spawning_time(self) -> Array | float:
        """Few reports state it. One year's spawning biomass gives it, and all the rest test it."""
        report, ssb = self.report, self.reported.get("ssb")
        if report.values("spawning_time"):
            return self._at_age("spawning_time")
        if ssb is not None:
            # IFOP lists the times of its surveys and of spawning, in an order of each author's.
            stated = block.numbers().ravel()[:20] if (block := report.block("Dt")) else np.zeros(0)
            for time in (*stated[(stated >= 0) & (stated <= 1)], 0.0):
                if np.allclose(self.spawning(time), ssb, _ROUNDING / 10, 0):
                    return float(time)
            times = np.linspace(1, 0, 1001)
            z = self.f[0] + self.m[0]
            first = (self.numbers[0] * np.exp(-times[:, None] * z) * self.output[0]).sum(axis=1)
            time = round(float(np.interp(ssb[0], first, times)), 5)
            if np.allclose(self.spawning(time), ssb, _ROUNDING, 0):
                self.assumed.append(
                    f"spawning is {time:.3g} into the year, which gives the first year's spawning "
                    f"biomass and fits all others to {_ROUNDING:.1%}"
                )
                return time
        self.assumed.append("spawning is at the start of the year (blocks={'spawning_time': 0.5})")
        return 0.0

    def drawn(self, multiples: Array) -> tuple[dict[str, AtAge], Array]:
        """The quantities by draw, and each draw's spawning biomass over the estimate's."""
        try:
            numbers, f = uncertainty.histories(
                self.numbers, self.f, self.m, self.output, self.timing, multiples
            )
        except InputError as error:
            raise InputError(f"{self.report.path}: {error}") from None
        labels, found = tuple(str(i + 1) for i in range(len(multiples))), dict(self.found)
        for role, values in (("numbers", numbers), ("fishing_mortality", f)):
            found[role] = replace(found[role], values=values[:, :, None], draws=labels)
        spawning = (numbers * np.exp(-self.timing * (f + self.m)) * self.output).sum(axis=2)
        return found, ratio(spawning, self.spawning(), 1.0)

    def fleets(self, found: dict[str, AtAge], tonnes: float) -> tuple[Fleet, ...]:
        """Each with its share of every draw's F; none if the report has only one."""
        if len(self.by_fleet) == 1:
            return ()
        block = self.report.block("Fshry_names")
        names = block.words() if block else []
        if len(set(names)) != len(self.by_fleet) or len(names) != len(self.by_fleet):
            names = self.fleet_blocks
        fleets = []
        for name, f, weight in zip(names, self.by_fleet, self.catch_weights, strict=True):
            if f.any():
                arrays = {
                    "fishing_mortality": found["fishing_mortality"].values
                    * ratio(f, self.f)[:, None],
                    "weight": tonnes * weight[None, :, None],
                }
                fleet = from_numbers.fleet_from(from_numbers.with_catch_defaults(arrays))
                fleets.append(replace(fleet, name=name))
        return tuple(fleets)
