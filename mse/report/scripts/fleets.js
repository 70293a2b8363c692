// Each fleet's catch and catch rate, in the first years and in the long run.

import { yearsText } from "report/cards";
import { csvButton, described } from "report/csv";
import { add, el, note, ruleName, stockChoice, table, toolbar } from "report/dom";
import { FLEET_COLUMNS as COLUMNS, fleetsOf } from "report/outlook";
import { tonnes } from "report/phrases";
import { SCORED, rules, shownStock } from "report/selection";
import { label, t } from "report/words";

function draw(root) {
  const stock = shownStock();
  const found = rules().flatMap((rule) => fleetsOf(rule, stock).map((fleet) => ({ rule, fleet })));
  if (!found.length) return add(root, note(t("unrecorded")));
  const heads = COLUMNS.map((column) =>
    t(column.endsWith("Rate") ? "fleets.rate" : "fleets.catch", {
      years: yearsText(column.replace("Rate", "")),
    }),
  );
  const several = found.length > rules().length;
  const body = found.map(({ rule, fleet }) => [
    [ruleName(rule), several && el("small", {}, label(fleet.name))],
    ...COLUMNS.map((column) => tonnes(fleet[column])),
  ]);
  const rows = () =>
    found.map(({ rule, fleet }) => ({
      ...described(stock, rule),
      fleet: label(fleet.name),
      ...Object.fromEntries(COLUMNS.map((column, i) => [heads[i], fleet[column]])),
    }));
  add(
    root,
    toolbar(stockChoice("fleets")),
    table(t("fleets.title"), [t("rule"), ...heads], body, "scores"),
    csvButton("fleets", rows),
  );
}

export default { id: "fleets", fold: "technical", uses: [...SCORED, "stock"], draw };
