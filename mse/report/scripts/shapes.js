// Each rule as the catch that it advised against the stock that it saw.

import { axis, bands, largest, panels, plain, plot } from "report/charts";
import { look } from "report/data";
import { add, caseChoice, note, stockChoice, toolbar } from "report/dom";
import { DRAWN, rules, seriesOf } from "report/selection";
import { nameOf, number, t } from "report/words";

/** Tonnes, or thousands of them where the ticks would be too long for a small panel. */
function scaleOf(values) {
  const most = largest(values);
  const [factor, unit] = most >= 1e4 ? [1000, t("unit.kt")] : [1, "t"];
  return { factor, unit, range: [0, (1.05 * most) / factor || 1] };
}

function draw(root) {
  add(root, toolbar(stockChoice("shapes"), caseChoice("shapes")));
  const shapes = rules().map((rule) => seriesOf(rule).shape);
  const across = scaleOf(shapes.map(({ biomass }) => biomass));
  const up = scaleOf(shapes.map(({ advice }) => advice));
  panels(
    root,
    t("shapes.y", { unit: up.unit, across: across.unit }),
    t("shapes.x", across),
    rules(),
  ).forEach((place, i) => {
    const [rule, { biomass, advice }] = [rules()[i], shapes[i]];
    const hover = biomass.map((size, bin) =>
      plain(t("shapes.hover", { biomass: number(size), catch: number(advice[2][bin]) })),
    );
    const x = biomass.map((size) => size / across.factor);
    const y = advice.map((values) => values.map((value) => value / up.factor));
    plot(place, `${t("shapes.title")}: ${nameOf(rule)}`, bands(x, y, look(rule).colour, hover), {
      xaxis: axis({ range: across.range, nticks: place.clientWidth < 200 ? 3 : 4 }),
      yaxis: axis({ range: up.range, nticks: 5 }),
    });
  });
  add(root, note(t("shapes.note")));
}

export default { id: "shapes", fold: "technical", uses: DRAWN, draw };
