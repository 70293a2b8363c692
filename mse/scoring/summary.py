"""The summary: every metric of every scenario and procedure, in one pass over the results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.meanings import check_free
from mse.metrics import F_RISKS, Metric, score
from mse.scoring.stored import all_metrics, outcomes, spans_of, years_of
from mse.scoring.tally import Tally
from operating_models.errors import InputError

COLUMNS = ("scenario", "procedure", "metric", "period", "value", "mc_se", "upper_bound")


def summarise(
    data: xr.Dataset,
    periods: Sequence[tuple[int, int]] | None,
    by_year: bool,
    extra: Mapping[str, Metric],
) -> pd.DataFrame:
    if by_year and periods is not None:
        raise InputError("give periods or by_year, not both")
    metrics, rows, notes = all_metrics(data), [], []
    for name in extra:
        check_free(name, [*metrics, *extra.keys() - {name}])
    metrics |= extra
    for scenario in data["scenario"].values.tolist():
        spans = spans_of(scenario, years_of(data, scenario), periods, by_year)
        labels = list(spans)
        for procedure in data["procedure"].values.tolist():
            tallies = {name: Tally(list(spans.values())) for name in metrics}
            missing = dict.fromkeys(F_RISKS, 0.0)
            for chunk in outcomes(data, scenario, procedure):
                for name, metric in metrics.items():
                    tallies[name].add(score(name, metric, chunk))
                for name, point in F_RISKS.items():
                    missing[name] += np.isnan(getattr(chunk, point)).sum()
            for name, tally in tallies.items():
                share = missing.get(name, 0) / data.sizes["replicate"]
                if share:
                    notes.append(_missing_note(scenario, F_RISKS[name], share))
                for suffix, period, *numbers in tally.figures():
                    shown = [np.nan] * 3 if share == 1 else numbers
                    rows.append((scenario, procedure, name + suffix, labels[period], *shown))
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def _missing_note(scenario: str, point: str, share: float) -> str:
    if share == 1:
        return f"{scenario}: {point} does not exist, so it has no risk."
    return (
        f"{scenario}: {point} does not exist in {share:.1%} of replicates, which count as below it."
    )
