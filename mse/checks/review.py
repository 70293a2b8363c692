"""Gather what a finished run should warn of, as one short block."""

from collections.abc import Collection, Mapping, Sequence

import xarray as xr

from mse.checks.after import warnings_after
from mse.checks.finding import worst_of_each_kind
from mse.checks.procedures import in_procedures
from mse.checks.scenarios import in_scenarios
from mse.plan import First, Plan
from mse.running.trial import until_broken


def review(
    plan: Plan,
    slips: Mapping[str, str | None],
    just_run: Collection[str],
    data: xr.Dataset,
    first: First,
) -> list[str]:
    """Every warning, the `slips` seen before the run first."""
    return [
        *slips,
        *until_broken(warnings_after(plan, data, first, just_run, slips.values())),
        *about_scenarios(plan),
        *worst_of_each_kind(until_broken(in_procedures(plan, data, slips.values(), first))),
    ]


def about_scenarios(plan: Plan) -> list[str]:
    return list(worst_of_each_kind(until_broken(in_scenarios(plan))))


def as_block(warnings: Sequence[str]) -> list[str]:
    """One message, or none."""
    if len(warnings) < 2:
        return list(warnings)
    return ["\n- ".join(["this run may not have tested what was meant:", *warnings])]
