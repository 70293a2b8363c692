// What was assumed of the stocks and the rules, and how the results were made.

import { fits, warningText, warnings } from "report/cautions";
import { csvButton } from "report/csv";
import { study } from "report/data";
import { knowledgeText, limitsText, procedureText } from "report/descriptions";
import { add, el, note, ruleName, table } from "report/dom";
import { baseName } from "report/phrases";
import { factors, levelName, levelText } from "report/scenarios";
import { sum, weights } from "report/selection";
import { capital, day, label, nameOf, number, percent, span, t, tOr } from "report/words";

function biology(one) {
  const facts = [
    one.mortality !== null && t("about.mortality", { value: number(one.mortality) }),
    tOr("curve", one.curve),
    one.steepness !== null && t("about.steepness", { value: number(one.steepness) }),
    one.omitted.length > 0 && t("about.omitted", { features: one.omitted.join("; ") }),
  ];
  return facts.filter(Boolean).join("; ");
}

/** A stock as its first scenario has it. */
const stockRow = ({ cases: [one] }) => [
  label(one.stock),
  capital(t(`basis.${one.basis}`)) + (one.source ? `. ${one.source}` : ""),
  span([one.first_year, one.last_year]),
  t(one.dynamic_b0 ? "about.dynamic" : "about.static", {
    limit: percent(one.limit),
    target: percent(one.target),
  }),
  biology(one),
];

/** A grid has a row for each level of each factor, and other scenarios one each. */
function scenarioRows() {
  const [grid, all] = [factors(), weights()];
  const total = sum(all.filter((_, place) => !study.scenarios[place].stress));
  const meaning = (places) =>
    capital(levelText(places) || t(places.includes(0) ? "about.base" : "about.same"));
  const levels = (grid ?? []).flatMap(({ name, levels }) =>
    levels.map((one) => [
      `${label(name)}: ${levelName(one.name)}`,
      percent(one.share),
      meaning(one.places),
    ]),
  );
  const others = study.scenarios.flatMap(({ name, stress }, place) => {
    const weight = stress ? t("matrix.stress") : percent(all[place] / total);
    return grid && !stress ? [] : [[label(name), weight, meaning([place])]];
  });
  return [...levels, ...others];
}

function ruleRow(rule) {
  const [{ settings }, { failed, made }] = [rule, fits(rule)];
  const fallback = failed ? `; ${t(`fallback.${settings.fallback}`)}` : "";
  return [
    nameOf(rule),
    procedureText(settings),
    knowledgeText(settings),
    capital(limitsText(settings)),
    made ? t("about.failed", { failed, made }) + fallback : t("about.unfitted"),
  ];
}

/** Reference points that some futures lack. */
function missingPoints() {
  const texts = study.stocks.flatMap((stock, s) =>
    study.procedures
      .flatMap((rule) => Object.entries(rule.stocks[s].scores))
      .flatMap(([id, { missing = [] }]) =>
        missing.flatMap((share, place) => {
          const blanks = {
            label: study.stocks.length > 1 ? label(stock.name) : label(stock.cases[place].fishery),
            name: baseName(id),
            share: percent(share),
          };
          return share ? t(share === 1 ? "about.absent" : "about.patchy", blanks) : [];
        }),
      ),
  );
  return [...new Set(texts)].map((text) => note(text));
}

function described(name, keys, rows, first = (row) => row[0]) {
  const heads = keys.map((key) => t(key));
  const records = () =>
    rows.map((row) => Object.fromEntries(heads.map((head, i) => [head, row[i]])));
  const shown = rows.map((row, place) => [
    first(row, place),
    ...row.slice(1).map((text, i) => el("td", { "data-head": heads[i + 1] }, text)),
  ]);
  const title = t(`about.${name}`);
  return [
    el("h3", {}, title),
    table(title, heads, shown, "prose"),
    csvButton(`about_${name}`, records),
  ];
}

function draw(root) {
  const date = day(study.created);
  const versions = Object.entries(study.versions)
    .map((pair) => pair.join(" "))
    .join(", ");
  add(
    root,
    described(
      "stocks",
      ["stock", "about.source", "about.years", "about.points", "about.biology"],
      study.stocks.map(stockRow),
    ),
    study.scenarios.length > 1 &&
      described("scenarios", ["scenario", "about.weight", "about.differs"], scenarioRows()),
    missingPoints(),
    described(
      "rules",
      ["rule", "about.does", "about.knows", "about.limits", "about.fits"],
      study.procedures.map(ruleRow),
      (_, place) => ruleName(study.procedures[place]),
    ),
    warnings().length > 0 && el("h3", {}, t("about.warnings")),
    warnings().map((one) => note(warningText(one), el("small", { lang: "en" }, `${one.text}.`))),
    note(t("about.made", { date, count: study.replicates, seed: study.seed, versions })),
  );
}

export default {
  id: "assumptions",
  fold: "technical",
  always: true,
  uses: ["procedures", "preview", "weights", "agreed"],
  draw,
};
