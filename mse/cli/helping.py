"""What `--help` adds to each command: examples, the shipped studies, and flags shown as flags."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

EXAMPLES = {
    "new": ["study.py", "study.py --from hake"],
    "run": ["hake", "study.py --replicates 200"],
    "summary": ["hake.h5", "hake.h5 --by-year --csv"],
    "export": ["hake.h5 scores.xlsx", "hake.h5 paths.csv --table trajectories"],
    "report": ["hake.h5", "hake.h5 --lang es --out informe.html"],
    "workshop": ["hake --open", "study.py --lang es --room"],
    "stock": ["chilean_hake", "Report.sso --figure check.png"],
    "reference-points": ["ecuador_botella", "ages.csv --steepness 0.75"],
    "assess": ["production catches.csv --set curve=fox", "catch-at-age my_data --figures plots"],
    "advise": ['study.py "F40%" data.csv --year 2026 --last-advice 52000'],
}
_TAKE_A_STUDY = {"new", "run", "workshop", "advise"}


def epilog(name: str) -> str:
    lines = [f"Example: mse {name} {arguments}" for arguments in EXAMPLES[name]]
    if name in _TAKE_A_STUDY:
        from mse.scripts import shipped

        lines.append(f"Shipped studies: {', '.join(shipped())}.")
    return "\n\n".join(lines)


def _as_flags(parameters: list[Any]) -> list[Any]:
    """Typer shows a flag as if it took a value, `<bool>`."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _as_flags(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _as_flags(super().get_params(ctx))
