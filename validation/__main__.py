"""`make validation`: fill page.txt with the comparisons, and write it as docs/validation.md."""

import sys
from pathlib import Path

from validation import (
    OUTSIDE,
    accounts,
    cod_and_coverage,
    hake,
    hindsight,
    imports,
    in_the_loop,
    method_figures,
    reports,
    state_space,
    stock_figures,
    synthesis,
)
from validation.agencies import cod, jack_mackerel, plaice, pollock, rfb, saithe
from validation.figures import markdown

HERE = Path(__file__).parent

_WHERE = "Set MSE_OUTSIDE_DATA to their folder; validation/outside_data.csv lists them."
outside = Path(sys.argv[1]) if len(sys.argv) > 1 else OUTSIDE
if not outside.is_dir():
    sys.exit(f"The comparisons need other people's data, and {outside} is not there. " + _WHERE)

projection = hake.projection()
sections = {
    "plaice_points": imports.plaice_points(outside),
    "hake_projected": hake.projected_figures(projection),
    "hake_escapement": [*hake.threshold_figures(projection), *hake.escapement_figures(projection)],
    "hake_replayed": [*hake.curve_figures(), *hake.replayed_figures()],
    "histories": stock_figures.histories(),
    "landings": stock_figures.landings(outside),
    "ecuador_points": stock_figures.ecuador_points(),
    "panama_points": stock_figures.panama_points(),
    "uncertainty": accounts.uncertainty(outside),
    "low_steepness": accounts.low_steepness(),
    "no_survey": accounts.no_survey(outside),
    "data_poor": stock_figures.data_poor(),
    "peru": stock_figures.peru(),
    "peru_fitted": hindsight.peru(outside),
    "lowestoft": imports.lowestoft_figures(outside),
    "reports": reports.figures(outside),
    "at_age": method_figures.at_age(outside),
    "cod_and_coverage": [*cod_and_coverage.cod(outside), *cod_and_coverage.coverage()],
    "at_length": method_figures.at_length(outside),
    "state_space": [*state_space.against_sam(outside), *state_space.on_its_own_cod(outside)],
    "adapt": method_figures.adapt(outside),
    "production": method_figures.production(outside),
    "length_spr": method_figures.length_spr(outside),
    "depletion": method_figures.depletion(outside),
    "advised": [row for case in (plaice, jack_mackerel, pollock) for row in case.figures(outside)],
    "cod": cod.figures(outside),
    "rfb": rfb.figures(outside),
    "saithe": saithe.figures(outside),
}
figures = {name: list(section) for name, section in sections.items()}
agreements = [figure.agrees for section in figures.values() for figure in section]
page = (HERE / "page.txt").read_text(encoding="utf-8")
tables = {name: markdown(section) for name, section in figures.items()}
tables["hake_hindsight"] = hindsight.hake(outside)
tables["synthesis"] = synthesis.table(outside)
tables["synthesis_areas"] = synthesis.table_of_areas(outside)
tables["in_the_loop"] = "\n".join(in_the_loop.rows(outside))
out = HERE.parent / "docs" / "validation.md"
out.write_text(page.format(agree=sum(agreements), count=len(agreements), **tables), "utf-8")
print(f"{sum(agreements)} of {len(agreements)} figures agree: see {out}")
