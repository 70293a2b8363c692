// Tables as files for a spreadsheet in the reader's language.

import { el } from "report/dom";
import { periodText } from "report/phrases";
import { period } from "report/selection";
import { state } from "report/state";
import { t } from "report/words";

function cell(value) {
  if (typeof value === "number") {
    const text = Number.isFinite(value) ? String(Number(value.toPrecision(10))) : "";
    return text.replace(".", t("decimal"));
  }
  // An apostrophe keeps a spreadsheet from running a name as a formula.
  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : String(value);
  return `"${text.replaceAll('"', '""')}"`;
}

export function download(name, rows) {
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)];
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

/** A row with the columns of Python's `Comparison`, and the period. */
export function row(
  stock,
  rule,
  about,
  found,
  { years = period(), scenario = state.scenario } = {},
) {
  return {
    stock: stock.name,
    scenario: scenario || "weighted",
    procedure: rule.name,
    period: periodText(years).replace("–", "-"),
    ...about,
    value: found.value,
    mc_se: found.error,
    low: found.low,
    high: found.high,
  };
}
