"""What was run, so that results of different experiments are never mixed."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

from mse.plan import Plan
from mse.storage.fingerprint import fingerprint
from mse.storage.provenance import versions

_SEED, _VERSION = "the seed", "the version of fisheries-mse"


class Identity(NamedTuple):
    """Fingerprints by name. Replicates, the title, objectives and weights have no part in it."""

    shared: dict[str, str]
    scenarios: dict[str, str]
    years: dict[str, list[int]]  # each scenario's first and last
    procedures: dict[str, str]
    # By scenario and procedure, an earlier version whose numbers this one was seen to repeat.
    inherited: Mapping[str, Mapping[str, str]] = {}

    @classmethod
    def of(cls, plan: Plan) -> Self:
        software = versions()
        shared = {
            _SEED: str(plan.seed),
            _VERSION: f"{software['fisheries-mse']}+{software['engine']}",
        }
        shared |= {f"the metric {k!r}": fingerprint(v) for k, v in plan.metrics.items()}
        spans = {name: plan.scenarios[name].years for name in plan.scenarios}
        return cls(
            shared,
            {name: fingerprint(replace(s, years=range(0))) for name, s in plan.scenarios.items()},
            {name: [int(span[0]), int(span[-1])] for name, span in spans.items()},
            {name: fingerprint(value) for name, value in plan.procedures.items()},
        )

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def __str__(self) -> str:
        return json.dumps(self._asdict())

    def key(self, scenario: str, procedure: str) -> str:
        """Stored replicates are filed under this, so another experiment cannot find them."""
        pair = scenario, self.scenarios[scenario], procedure, self.procedures[procedure]
        shared = self.shared | {_VERSION: self.origin(scenario, procedure)}
        return _key(tuple(sorted(shared.items())), tuple(self.years[scenario]), pair)

    @property
    def version(self) -> str:
        return self.shared[_VERSION]

    def origin(self, scenario: str, procedure: str) -> str:
        """The version that began a pair's replicates."""
        return self.inherited.get(scenario, {}).get(procedure, self.version)

    def inheriting(self, origins: Mapping[tuple[str, str], str]) -> Self:
        inherited: dict[str, dict[str, str]] = {}
        for (scenario, procedure), origin in origins.items():
            if origin != self.version:
                inherited.setdefault(scenario, {})[procedure] = origin
        return self._replace(inherited=inherited)

    def changes(self, now: "Identity", scenario: str, procedure: str) -> Iterator[str]:
        """Why a pair that was run under this identity is not part of the experiment `now`."""
        yield from (edits := list(self.edits(now, scenario, procedure)))
        if not edits and self.origin(scenario, procedure) != now.origin(scenario, procedure):
            yield f"{_VERSION} has changed, and with it the numbers of procedure {procedure!r}"

    def edits(self, now: "Identity", scenario: str, procedure: str) -> Iterator[str]:
        """The changes that are to the experiment itself."""
        for name in self.shared | now.shared:
            before, after = self.shared.get(name), now.shared.get(name)
            if before != after and name != _VERSION:
                yield f"{name} {_fate(before, after)}"
        if now.years.get(scenario, self.years[scenario]) != self.years[scenario]:
            yield "the years were {}-{}".format(*self.years[scenario])
        for kind, name, old, new in (
            ("scenario", scenario, self.scenarios, now.scenarios),
            ("procedure", procedure, self.procedures, now.procedures),
        ):
            if old[name] != new.get(name):
                yield f"{kind} {name!r} {_fate(old[name], new.get(name))}"

    def may_be_mended(self, now: "Identity", scenario: str, procedure: str) -> bool:
        """Whether more has changed than the seed and the years, as it must to mend a failure."""
        then = self._replace(
            shared=self.shared | {_SEED: now.shared[_SEED]}, years=self.years | now.years
        )
        return any(then.changes(now, scenario, procedure))


@lru_cache(maxsize=2**15)
def _key(shared: tuple[object, ...], years: tuple[int, ...], pair: tuple[str, ...]) -> str:
    return fingerprint((list(shared), list(years), pair))


def _fate(before: str | None, after: str | None) -> str:
    return "is new" if before is None else "is gone" if after is None else "has changed"
