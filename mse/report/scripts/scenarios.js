// Scenarios in words: what sets each apart, and a grid's weights by factor.

import { study } from "report/data";
import { casesOf, shares, stocks, sum, weights } from "report/selection";
import { state } from "report/state";
import { has, label, list, number, percent, signed, span, t, tOr } from "report/words";

/** Each factor's levels, with their scenarios' places, if the reference set is a whole grid. */
function findFactors() {
  const rows = study.scenarios.flatMap(({ name, stress }, place) =>
    stress ? [] : { place, levels: name.split(", ") },
  );
  const factorsOf = ({ levels }) => levels.map((level) => /^([^=]+)=/.exec(level)?.[1]);
  const names = rows.length > 1 ? factorsOf(rows[0]) : [];
  if (names.length < 2 || names.includes(undefined)) return null;
  if (rows.some((row) => String(factorsOf(row)) !== String(names))) return null;
  const found = names.map((name, i) => ({
    name,
    levels: [...new Set(rows.map(({ levels }) => levels[i]))].map((level) => ({
      name: level,
      places: rows.filter(({ levels }) => levels[i] === level).map(({ place }) => place),
    })),
  }));
  return found.reduce((n, { levels }) => n * levels.length, 1) === rows.length ? found : null;
}

const grid = findFactors();

/** From each level's weight, by factor, to each scenario's. */
export const crossed = (byFactor) =>
  study.scenarios.map((_, place) =>
    grid.reduce((product, { levels }, i) => {
      const share = byFactor[i][levels.findIndex(({ places }) => places.includes(place))];
      return product * (share / sum(byFactor[i]) || 0);
    }, 1),
  );

/** The grid with each level's `share`, or null if the weights do not go by factor. */
export function factors() {
  if (!grid) return null;
  const all = weights();
  const total = sum(grid[0].levels.flatMap(({ places }) => places.map((place) => all[place])));
  const found = grid.map(({ name, levels }) => ({
    name,
    levels: levels.map((one) => ({ ...one, share: sum(one.places.map((p) => all[p])) / total })),
  }));
  const again = crossed(found.map(({ levels }) => levels.map(({ share }) => share)));
  const fits = (weight, i) => study.scenarios[i].stress || Math.abs(weight - all[i] / total) < 1e-6;
  return again.every(fits) ? found : null;
}

/** A level with no label is shown without its factor, which stands beside it. */
export const levelName = (name) =>
  label(name) === name ? name.replace(/^[^=]*=/, "") : label(name);

const MOST_NAMED = 6;

export function weightsText() {
  const stock = stocks()[0];
  const names = [...new Set(stocks().flatMap((one) => casesOf(one).map((c) => c.fishery)))];
  if (study.scenarios.length === 1) return "";
  if (names.length === 1) {
    const { stress } = study.scenarios.find(({ name }) => name === names[0]);
    return t(stress ? "scenarios.stress" : "scenarios.single", { name: label(names[0]) });
  }
  const byFactor = !state.scenario && factors();
  let parts = stock.cases.flatMap(({ fishery }, i) =>
    shares(stock)[i] ? `${label(fishery)} (${percent(shares(stock)[i])})` : [],
  );
  if (byFactor) {
    parts = byFactor.map(({ name, levels }) => {
      if (levels.length > MOST_NAMED)
        return t("scenarios.levels", { name: label(name), count: levels.length });
      const each = levels
        .map((one) => `${levelName(one.name)} (${percent(one.share)})`)
        .join(" / ");
      return label(levels[0].name) === levels[0].name ? `${label(name)}: ${each}` : each;
    });
  }
  const blanks = { count: names.length, parts: parts.join("; ") };
  return t(parts.length > MOST_NAMED ? "scenarios.many" : "scenarios.weighted", blanks);
}

function when({ years = [], since, chance }) {
  if (chance) return t("when.chance", { share: percent(chance) });
  if (since) return t("when.since", { year: String(since) });
  const running = years.at(-1) - years[0] + 1 === years.length;
  return t("when.in", {
    years: running ? span([years[0], years.at(-1)]) : list(years.map(String)),
  });
}

function differenceText(one) {
  if (one.key === "part") return t(`part.${has(`part.${one.part}`) ? one.part : "other"}`);
  const shown = (value) => (one.key === "curve" ? tOr("curve", value) : number(value ?? NaN));
  return t(`differs.${one.key}`, {
    change: signed(one.factor - 1),
    when: (one.years || one.since) && when(one),
    share: percent(one.share),
    index: one.index && label(one.index),
    count: one.count,
    value: shown(one.value),
    usual: shown(one.usual),
  });
}

export const differencesText = (differs) => differs.map(differenceText).join("; ");

/** What the scenarios at these places have in common, as do those of one level of a factor. */
export function levelText(places) {
  const names = places.map((place) => study.scenarios[place].name);
  const byStock = study.stocks.map(({ cases }) => {
    const said = (one) => one.differs.map(differenceText);
    const inside = cases.filter(({ fishery }) => names.includes(fishery)).map(said);
    return (inside[0] ?? []).filter((text) => inside.every((own) => own.includes(text))).join("; ");
  });
  if (new Set(byStock).size === 1) return byStock[0];
  return byStock
    .flatMap((text, i) => (text ? `${label(study.stocks[i].name)}: ${text}` : []))
    .join(". ");
}
