// The past and the simulated futures of one quantity, a panel for each rule.

import {
  INK,
  LIMIT,
  TARGET,
  axis,
  bands,
  faded,
  largest,
  panels,
  plain,
  plot,
  scaleFor,
  shadeYears,
  yearAxis,
} from "report/charts";
import { look } from "report/data";
import { add, caseChoice, choice, key, legend, stockChoice, toolbar } from "report/dom";
import { DRAWN, drawnCase, period, rules, seriesOf, yearsOf } from "report/selection";
import { state } from "report/state";
import { nameOf, number, t, tOr } from "report/words";

const LIMIT_LINE = { color: LIMIT, width: 1.5, dash: "dash" };
const TARGET_LINE = { color: TARGET, width: 2, dash: "dot" };

function unitOf(variable, about) {
  const units = { spawning_output: about.spawning_unit, recruits: about.number_unit, f: "year" };
  return tOr("unit", units[variable] ?? "t");
}

const hovers = (years, quantiles) =>
  years.map((year, i) => {
    const [low, , median, , high] = quantiles.map((values) => number(values[i] ?? NaN));
    return plain(t("trajectories.hover", { year: String(year), low, median, high }));
  });

function draw(root) {
  const [about, { variable }] = [drawnCase(), state];
  const options = Object.keys(about.history).map((name) => [name, t(`variable.${name}`)]);
  add(
    root,
    toolbar(
      stockChoice("trajectories"),
      caseChoice("trajectories"),
      choice("variable", t("trajectories.show"), options, variable),
    ),
  );
  const [years, past] = [yearsOf(about), about.history[variable]];
  const futures = rules().map((rule) => seriesOf(rule)[variable]);
  const most = largest([
    past.bands,
    futures.map((one) => [one.bands, one.futures, Object.values(one.lines)]),
  ]);
  // Eggs mean nothing to a room, but a share of the unfished stock does.
  const share = variable === "spawning_output" && about.spawning_unit !== "t" && about.b0;
  const { factor, unit } = share
    ? { factor: share / 100, unit: t("unit.b0") }
    : scaleFor(most, unitOf(variable, about));
  const hover = (years, quantiles) => hovers(years, share ? quantiles.map(scaled) : quantiles);
  const scaled = (values) => values.map((value) => (value === null ? null : value / factor));
  const thin = (y, line) => ({ x: years, y: scaled(y), mode: "lines", line, hoverinfo: "skip" });
  const keys = [
    key("past", t("key.past")),
    key("median", t("key.median")),
    key("band", t("key.bands")),
    key("future", t("key.futures")),
    ...Object.keys(futures[0].lines).map((name) =>
      key(name === "limit" ? "limit" : "target", t(`key.${name}`)),
    ),
    period() && key("period", t("key.period")),
  ];
  add(root, legend([], ...keys));
  panels(root, `${t(`variable.${variable}`)} (${unit})`, null, rules()).forEach((place, i) => {
    const [rule, future] = [rules()[i], futures[i]];
    const { colour } = look(rule);
    const traces = [
      ...bands(past.years, past.bands.map(scaled), INK, hover(past.years, past.bands)),
      ...future.futures.map((one) => thin(one, { color: faded(colour, 0.75), width: 0.8 })),
      ...bands(years, future.bands.map(scaled), colour, hover(years, future.bands)),
      ...Object.entries(future.lines).map(([name, line]) =>
        thin(line, name === "limit" ? LIMIT_LINE : TARGET_LINE),
      ),
    ];
    plot(place, `${t(`variable.${variable}`)}: ${nameOf(rule)}`, traces, {
      xaxis: yearAxis(past.years[0], Math.max(years.at(-1), past.years.at(-1)), place.clientWidth),
      yaxis: axis({ range: [0, (1.04 * most) / factor || 1], nticks: 5 }),
      shapes: period() ? [shadeYears(period())] : [],
    });
  });
}

export default { id: "trajectories", uses: [...DRAWN, "period", "variable"], draw };
