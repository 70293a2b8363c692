"""What was run, so that results of different experiments are never mixed."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self

from mse.plan import Plan
from mse.storage.fingerprint import fingerprint
from mse.storage.provenance import versions

_SEED = "the seed"


class Identity(NamedTuple):
    """Fingerprints by name. Replicates, the title, objectives and weights have no part in it."""

    shared: dict[str, str]
    scenarios: dict[str, str]
    years: dict[str, list[int]]  # each scenario's first and last
    procedures: dict[str, str]

    @classmethod
    def of(cls, plan: Plan) -> Self:
        software = versions()
        shared = {
            _SEED: str(plan.seed),
            "the version of fisheries-mse": f"{software['fisheries-mse']}+{software['engine']}",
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
        return fingerprint((sorted(self.shared.items()), self.years[scenario], pair))

    def changes(self, now: "Identity", scenario: str, procedure: str) -> Iterator[str]:
        """Why a pair that was run under this identity is not part of the experiment `now`."""
        for name in self.shared | now.shared:
            before, after = self.shared.get(name), now.shared.get(name)
            if before != after:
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


def _fate(before: str | None, after: str | None) -> str:
    return "is new" if before is None else "is gone" if after is None else "has changed"
