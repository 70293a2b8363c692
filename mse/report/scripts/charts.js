// What the plotly figures share.

import { look } from "report/data";
import { add, el, ruleName } from "report/dom";
import { power, t } from "report/words";

export const [INK, FAINT, LIMIT, TARGET] = ["#1d2b36", "#6b7882", "#b3261e", "#2c6e49"];

/** Plotly reads a little HTML in its texts. */
export const plain = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const faded = (colour, alpha) =>
  colour +
  Math.round(255 * alpha)
    .toString(16)
    .padStart(2, "0");

export const fontSize = () =>
  0.85 * parseFloat(getComputedStyle(document.documentElement).fontSize);

/** A power of ten that keeps the ticks short for values up to `most`, and its name in a title. */
export function scaleFor(most, unit) {
  const exponent = most >= 1e7 ? 3 * Math.floor(Math.log10(most) / 3) : 0;
  return { factor: 10 ** exponent, unit: exponent ? `${power(exponent)} ${unit}`.trim() : unit };
}

export const largest = (values) =>
  values.flat(Infinity).reduce((most, value) => (value > most ? value : most), 0);

export const axis = (more = {}) => ({
  gridcolor: "#e6eaed",
  linecolor: "#aab4bc",
  zeroline: false,
  fixedrange: true,
  automargin: true,
  nticks: 6,
  tickangle: 0,
  ticklabelstandoff: 4,
  tickformat: ",~r",
  ...more,
});

export function yearAxis(first, last, width) {
  const dtick = [1, 2, 5, 10, 20, 50].find(
    (gap) => (last - first) / gap < Math.max(2.5, width / (6 * fontSize())),
  );
  return axis({ tickformat: "d", range: [first - 0.5, last + 0.5], tick0: 0, dtick: dtick ?? 100 });
}

export function marker(rule, size = 0.9 * fontSize()) {
  const { colour, symbol } = look(rule);
  return { color: colour, symbol, size, line: { color: "white", width: 1 } };
}

/** The middle 90% and 50% of a table of quantiles, and its median. */
export function bands(x, quantiles, colour, hovertext) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const filled = { ...edge, fill: "tonexty", fillcolor: faded(colour, 0.18) };
  const line = { color: colour, width: 2.5 };
  return [
    { ...edge, y: quantiles[0] },
    { ...filled, y: quantiles[4] },
    { ...edge, y: quantiles[1] },
    { ...filled, y: quantiles[3] },
    {
      x,
      y: quantiles[2],
      mode: x.length > 1 ? "lines" : "markers",
      line,
      hovertext,
      hoverinfo: "text",
    },
  ];
}

/** A dashed line across the figure, where the axis "x" or "y" has this value. */
export function rule(along, value, color = LIMIT) {
  const across = along === "x" ? "y" : "x";
  return {
    type: "line",
    [`${along}0`]: value,
    [`${along}1`]: value,
    [`${across}ref`]: "paper",
    [`${across}0`]: 0,
    [`${across}1`]: 1,
    line: { color, width: 1.5, dash: "dash" },
  };
}

export const box = (x0, x1, y0, y1, fillcolor, more = {}) => ({
  type: "rect",
  x0,
  x1,
  y0,
  y1,
  fillcolor,
  line: { width: 0 },
  layer: "below",
  ...more,
});

export const shadeYears = ([first, last]) =>
  box(first - 0.5, last + 0.5, 0, 1, faded(FAINT, 0.1), { yref: "paper" });

/** Axis titles are HTML around the figure, where they can wrap. Returns the place to draw in. */
export function frame(root, yTitle, xTitle, kind = "chart") {
  const inside = el("div", { class: kind });
  const title = (name, text) => text && el("p", { class: `axis ${name}` }, text);
  add(root, el("figure", {}, title("up", yTitle), inside, title("along", xTitle)));
  return inside;
}

/** A place to draw in for each rule, all of one size. */
export function panels(root, yTitle, xTitle, rules) {
  const grid = frame(root, yTitle, xTitle, rules.length > 9 ? "panels many" : "panels");
  const places = rules.map(() => el("div", { class: "chart" }));
  add(
    grid,
    rules.map((one, i) => el("div", {}, el("h3", {}, ruleName(one)), places[i])),
  );
  return places;
}

export function plot(place, title, traces, layout) {
  place.setAttribute("role", "img");
  place.setAttribute("aria-label", title);
  const font = { family: getComputedStyle(place).fontFamily, size: fontSize(), color: INK };
  const shared = {
    width: place.clientWidth,
    height: place.clientHeight,
    margin: { l: 10, r: 16, t: 10, b: 2.2 * font.size },
    font,
    separators: t("decimal") + t("thousands"),
    showlegend: false,
    dragmode: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", font, align: "left" },
  };
  Plotly.newPlot(place, traces, { ...shared, ...layout }, { displayModeBar: false });
}
