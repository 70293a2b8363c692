// What was assumed of the stocks and the rules, and how the results were made.

import { fits } from "report/cautions";
import { csvButton } from "report/csv";
import { study } from "report/data";
import { knowledgeText, limitsText, procedureText } from "report/descriptions";
import { add, el, note, ruleName, table } from "report/dom";
import { baseName } from "report/phrases";
import { isStress } from "report/selection";
import { capital, has, list, locale, number, percent, span, t, tOr } from "report/words";

function biology(one, first) {
  const facts = [
    one.mortality !== null && t("about.mortality", { value: number(one.mortality) }),
    tOr("curve", one.curve),
    one.steepness !== null && t("about.steepness", { value: number(one.steepness) }),
    one.unreported > 0 && t("about.unreported", { value: percent(one.unreported) }),
    one.omitted.length > 0 && t("about.omitted", { features: one.omitted.join("; ") }),
  ];
  const parts = [
    ...new Set(one.differs.map((part) => t(has(`part.${part}`) ? `part.${part}` : "part.other"))),
  ];
  if (parts.length) facts.push(t("about.differs", { name: first.fishery, parts: list(parts) }));
  return facts.filter(Boolean).join("; ");
}

const scenarioRow = (one, _, [first]) => [
  isStress(one.fishery) ? t("stress", { name: one.label }) : one.label,
  `${one.stock}: ${t(`basis.${one.basis}`)}${one.source ? `. ${one.source}` : ""}`,
  span([one.first_year, one.last_year]),
  t(one.dynamic_b0 ? "about.dynamic" : "about.static", {
    limit: percent(one.limit),
    target: percent(one.target),
  }),
  biology(one, first),
];

function ruleRow(rule) {
  const [{ settings }, { failed, made }] = [rule, fits(rule)];
  const fallback = failed ? `; ${t(`fallback.${settings.fallback}`)}` : "";
  return [
    rule.name,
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
            label: stock.cases[place].label,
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
  const date = new Date(study.created).toLocaleDateString(locale(), {
    dateStyle: "long",
    timeZone: "UTC",
  });
  const versions = Object.entries(study.versions)
    .map((pair) => pair.join(" "))
    .join(", ");
  add(
    root,
    described(
      "scenarios",
      ["scenario", "stock", "about.years", "about.points", "about.biology"],
      study.stocks.flatMap((stock) => stock.cases.map(scenarioRow)),
    ),
    missingPoints(),
    described(
      "rules",
      ["rule", "about.does", "about.knows", "about.limits", "about.fits"],
      study.procedures.map(ruleRow),
      (_, place) => ruleName(study.procedures[place]),
    ),
    note(t("about.made", { date, count: study.replicates, seed: study.seed, versions })),
  );
}

export default { id: "assumptions", always: true, uses: ["procedures"], draw };
