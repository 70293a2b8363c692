"""The three meanings of a risk, which a suffix of the metric's name chooses among."""

from collections.abc import Collection

from mse.metrics import METRICS
from operating_models.errors import InputError, check_choice


def split_meaning(metric: str, known: Collection[str]) -> tuple[str, str]:
    """One of the `known` metrics, and "", "_any" or "_max". A user's name may itself end so."""
    if not isinstance(metric, str):
        raise InputError(f"a metric is one name, such as 'mean_catch', not {metric!r}")
    has_suffix = metric not in known and metric.endswith(("_any", "_max"))
    name, meaning = (metric[:-4], metric[-4:]) if has_suffix else (metric, "")
    check_choice("the metric", name, known)
    if meaning and name in METRICS and not name.startswith("p_"):
        raise InputError(f"{name} is not a risk, so there is no {metric}")
    return name, meaning


def check_free(name: str, taken: Collection[str]) -> None:
    """A user's metric must not be named like another, or like a meaning of another."""
    if name in taken or (name.endswith(("_any", "_max")) and name[:-4] in taken):
        raise InputError(f"the metric name {name!r} is taken")
