// Tables as files for a spreadsheet in the reader's language.

import { metricOf } from "report/data";
import { el } from "report/dom";
import { periodText, scoreName } from "report/phrases";
import { period } from "report/selection";
import { state } from "report/state";
import { label, t, tOr } from "report/words";

function cell(value) {
  if (typeof value === "number") {
    const text = Number.isFinite(value) ? String(Number(value.toPrecision(10))) : "";
    return text.replace(".", t("decimal"));
  }
  // An apostrophe keeps a spreadsheet from running a name as a formula.
  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : String(value);
  return `"${text.replaceAll('"', '""')}"`;
}

const IN_PYTHON = { close: "too close to call" };

/** In English a file has Python's names, to be joined with its tables; in Spanish, the page's. */
function worded(name, value) {
  if (state.lang === "en") return name === "verdict" ? (IN_PYTHON[value] ?? value) : value;
  if (name === "metric") return metricOf(value) ? scoreName(value) : value;
  if (name === "verdict") return t(`verdict.${value}`);
  if (name === "scenario" && value === "weighted") return t("matrix.weighted");
  return ["stock", "scenario", "procedure", "against"].includes(name) ? label(value) : value;
}

export function download(name, rows) {
  const heads = Object.keys(rows[0]);
  const lines = [
    heads.map((head) => tOr("column", head)),
    ...rows.map((one) => heads.map((head) => worded(head, one[head]))),
  ];
  const text = lines.map((line) => line.map(cell).join(t("separator"))).join("\r\n");
  // The byte order mark tells Excel that the file is UTF-8.
  const href = URL.createObjectURL(new Blob([`\ufeff${text}\r\n`], { type: "text/csv" }));
  el("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const csvButton = (name, rows) =>
  el(
    "button",
    { id: `csv-${name}`, class: "csv", onclick: () => download(name, rows()) },
    t("csv"),
  );

export const described = (stock, rule, scenario = state.scenario) => ({
  stock: stock.name,
  scenario: scenario || "weighted",
  procedure: rule.name,
});

/** A row with the columns of Python's `Comparison`, and the period. */
export function row(
  stock,
  rule,
  about,
  found,
  { years = period(), scenario = state.scenario } = {},
) {
  return {
    ...described(stock, rule, scenario),
    period: periodText(years).replace("–", "-"),
    ...about,
    value: found.value,
    mc_se: found.error,
    low: found.low,
    high: found.high,
  };
}
