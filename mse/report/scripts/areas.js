// The futures of one quantity in each area, with every rule in each panel.

import {
  TARGET,
  axis,
  faded,
  frame,
  largest,
  marker,
  plain,
  plot,
  scaleFor,
  yearAxis,
} from "report/charts";
import { look, study } from "report/data";
import { add, caseChoice, choice, el, key, legend, note, stockChoice, toolbar } from "report/dom";
import { DRAWN, drawnCase, rules, seriesOf, yearsOf } from "report/selection";
import { state } from "report/state";
import { capital, label, nameOf, number, t, tOr } from "report/words";

export const hasAreas = study.stocks.some(({ cases }) => cases.some(({ areas }) => areas?.length));

function tracesOf(rule, years, quantiles, factor) {
  const { colour, dash } = look(rule);
  const [low, median, high] = quantiles.map((values) => values.map((value) => value / factor));
  const line = { color: colour, dash, width: 2.5 };
  const edge = { x: years, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const hovertext = years.map((year, i) => {
    const [low, median, high] = quantiles.map((values) => number(values[i] ?? NaN));
    const text = t("trajectories.hover", { year: String(year), low, median, high });
    return plain(`${nameOf(rule)}, ${text}`);
  });
  return [
    { ...edge, y: low },
    { ...edge, y: high, fill: "tonexty", fillcolor: faded(colour, 0.1) },
    { x: years, y: median, mode: "lines", line, hovertext, hoverinfo: "text" },
    { ...edge, x: years.slice(-1), y: median.slice(-1), mode: "markers", marker: marker(rule) },
  ];
}

function draw(root) {
  const [about, variable] = [drawnCase(), state.byArea];
  const options = ["spawning_output", "biomass", "catch"].map((v) => [v, t(`variable.${v}`)]);
  const show = choice("byArea", t("trajectories.show"), options, variable);
  add(root, toolbar(stockChoice("areas"), caseChoice("areas"), show));
  if (!about.areas.length) return add(root, note(t("areas.none")));
  const [years, spawns] = [yearsOf(about), variable === "spawning_output"];
  const futures = rules().map((rule) => seriesOf(rule).areas[variable]);
  const unfished = spawns ? rules().map((rule) => seriesOf(rule).areas.unfished) : [];
  const most = largest([futures, unfished]);
  const { factor, unit } = scaleFor(most, tOr("unit", spawns ? about.spawning_unit : "t"));
  add(root, legend(rules(), spawns && key("target", t("areas.unfished"))));
  const grid = frame(root, `${t(`variable.${variable}`)} (${unit})`, null, "panels");
  const places = about.areas.map(() => el("div", { class: "chart" }));
  const names = about.areas.map((area) => capital(label(area)));
  add(
    grid,
    names.map((name, i) => el("div", {}, el("h3", {}, name), places[i])),
  );
  places.forEach((place, i) => {
    const traces = rules().flatMap((rule, k) => tracesOf(rule, years, futures[k][i], factor));
    if (spawns) {
      const y = years.map((_, year) => largest(unfished.map((own) => own[i][year])) / factor);
      const line = { color: TARGET, width: 2, dash: "dot" };
      traces.push({ x: years, y, mode: "lines", line, hoverinfo: "skip" });
    }
    plot(place, `${t(`variable.${variable}`)}: ${names[i]}`, traces, {
      xaxis: yearAxis(years[0], years.at(-1), place.clientWidth),
      yaxis: axis({ range: [0, (1.04 * most) / factor || 1], nticks: 5 }),
    });
  });
}

export default { id: "areas", uses: [...DRAWN, "byArea"], draw };
