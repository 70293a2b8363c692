// A risk in each year.

import {
  axis,
  fontSize,
  frame,
  largest,
  marker,
  plain,
  plot,
  rule,
  shadeYears,
  yearAxis,
} from "report/charts";
import { csvButton, row } from "report/csv";
import { RISKS, look, metricOf, study } from "report/data";
import { add, choice, key, legend, note, stockChoice, toolbar } from "report/dom";
import { boundOf, mainRisk, objectives } from "report/objectives";
import { baseName, errorText, eventOf } from "report/phrases";
import { byYear, measure } from "report/scores";
import { SCORED, casesOf, period, rules, sharedYears, shownStock, yearsOf } from "report/selection";
import { state } from "report/state";
import { nameOf, percent, t } from "report/words";

function draw(root) {
  const [stock, { aligned }] = [shownStock(), sharedYears()];
  const id = state.yearly || metricOf(mainRisk()).id;
  const options = RISKS.map((risk) => [risk, baseName(risk)]);
  add(root, toolbar(stockChoice("risk"), choice("yearly", t("choices.risk"), options, id)));
  const [shortest] = casesOf(stock)
    .map(yearsOf)
    .sort((a, b) => a.length - b.length);
  const years = shortest.map((year, i) => (aligned ? year : i + 1));
  // Errors are kept by calendar year, so scenarios that start apart have none, nor has a large grid.
  const exact = aligned && !study.brief;
  const scores = rules().map((one) =>
    exact
      ? years.map((year) => measure(one, stock, id, { years: [year, year] }))
      : byYear(one, stock, id).map((value) => ({ value, error: NaN, low: NaN, high: NaN })),
  );
  const values = scores.map((found) => found.map(({ value }) => value));
  if (values.flat().every(Number.isNaN)) return add(root, note(t("undefined")));
  const traces = rules().map((one, i) => ({
    x: years,
    y: values[i],
    mode: "lines+markers",
    line: { color: look(one).colour, dash: look(one).dash, width: 2 },
    marker: marker(one, 0.65 * fontSize()),
    cliponaxis: false,
    hoverinfo: "text",
    hovertext: scores[i].map((found, y) =>
      plain(
        `${nameOf(one)}, ${years[y]}: ${percent(found.value)} ${exact ? errorText(id, found) : ""}`,
      ),
    ),
  }));
  const goal = objectives().find(({ metric }) => [id, `${id}_max`].includes(metric));
  const bounded = Boolean(goal);
  const shaded = aligned && period();
  const top = Math.min(1.02, 1.1 * largest([values, bounded ? boundOf(goal) : 0, 0.02]));
  const place = frame(root, t("risk.axis", { event: eventOf(id) }), !aligned && t("risk.along"));
  plot(place, t("risk.title"), traces, {
    xaxis: yearAxis(years[0], years.at(-1), place.clientWidth),
    yaxis: axis({ range: [-0.02 * top, top], tickformat: ",~%" }),
    shapes: [bounded && rule("y", boundOf(goal)), shaded && shadeYears(period())].filter(Boolean),
  });
  const rows = () =>
    rules().flatMap((one, i) =>
      years.map((year, y) =>
        row(stock, one, { metric: id }, scores[i][y], { years: [year, year] }),
      ),
    );
  add(
    root,
    legend(
      rules(),
      bounded && key("limit", t("key.accepted")),
      shaded ? key("period", t("key.period")) : null,
    ),
    values.filter((line) => line.every((value) => value === 0)).length > 1 &&
      note(t("risk.stacked")),
    csvButton("risk_by_year", rows),
  );
}

export default {
  id: "risk",
  fold: "technical",
  uses: [...SCORED, "stock", "yearly", "width"],
  draw,
};
