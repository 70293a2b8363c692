// The share of futures in each quadrant of the Kobe plot, year by year.

import { axis, panels, plain, plot, yearAxis } from "report/charts";
import { study } from "report/data";
import { add, el, legend, note, stockChoice, toolbar } from "report/dom";
import { SCORED, casesOf, rules, sharedYears, shownStock, sum, yearsOf } from "report/selection";
import { weighed } from "report/outlook";
import { state } from "report/state";
import { nameOf, percent, t } from "report/words";

// In the order of Python's QUADRANTS.
const NAMES = ["healthy", "pressure", "low", "both"];

function draw(root) {
  const [stock, { aligned }, colours] = [shownStock(), sharedYears(), study.looks.quadrants];
  const [shortest] = casesOf(stock)
    .map(yearsOf)
    .sort((a, b) => a.length - b.length);
  const years = shortest.map((year, i) => (aligned ? year : i + 1));
  const sharesOf = (rule) => {
    const parts = weighed(rule, stock, (series) => series.kobe[state.kobe].shares);
    return NAMES.map((_, q) =>
      years.map((_, y) => sum(parts.map(([weight, shares]) => weight * (shares[q][y] ?? NaN)))),
    );
  };
  add(root, toolbar(stockChoice("quadrants")));
  if (sharesOf(rules()[0])[0].every(Number.isNaN)) return add(root, note(t("kobe.missing")));
  const keys = NAMES.map((name, q) =>
    el(
      "span",
      { class: "rule" },
      el("span", { class: "key patch", style: `background:${colours[q]}` }),
      t(`quadrant.${name}`),
    ),
  );
  add(root, legend([], ...keys));
  const title = t("quadrants.axis", { against: t(`kobe.${state.kobe}`) });
  panels(root, title, !aligned && t("risk.along"), rules()).forEach((place, i) => {
    const traces = sharesOf(rules()[i]).map((y, q) => ({
      type: "bar",
      x: years,
      y,
      marker: { color: colours[q] },
      hoverinfo: "text",
      hovertext: y.map((share, k) =>
        plain(`${years[k]}: ${t(`quadrant.${NAMES[q]}`)}, ${percent(share)}`),
      ),
    }));
    plot(place, `${t("quadrants.title")}: ${nameOf(rules()[i])}`, traces, {
      barmode: "stack",
      bargap: 0.08,
      xaxis: yearAxis(years[0], years.at(-1), place.clientWidth),
      yaxis: axis({ range: [0, 1], tickformat: ",~%", dtick: 0.5 }),
    });
  });
}

export default {
  id: "quadrants",
  fold: "technical",
  uses: [...SCORED, "stock", "kobe", "width"],
  draw,
};
