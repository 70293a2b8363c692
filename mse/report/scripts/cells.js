// The shaded cells of tables of scores.

import { metricOf, study } from "report/data";
import { el } from "report/dom";
import { amount, errorText } from "report/phrases";
import { shownStock } from "report/selection";
import { label, t } from "report/words";

/** What the marks of a verdict mean. In a mixed fishery they are for the stock shown. */
export const signs = () =>
  t("table.signs") +
  (study.stocks.length > 1 ? ` ${t("table.stock", { name: label(shownStock().name) })}` : "");

/** Makes cells for one score, the darker the better among `all`. */
export function shader(id, all) {
  const { better } = metricOf(id);
  const values = all.map(({ value }) => value).filter(Number.isFinite);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const differ = better && most - least > 1e-9 * Math.abs(most);
  return (found, ...more) => {
    const along = (found.value - least) / (most - least);
    const shade = differ && Number.isFinite(along) ? (better > 0 ? along : 1 - along) : 0;
    return el(
      "td",
      { class: "score", style: `--shade:${shade.toFixed(2)}`, "data-score": id },
      more,
      el("b", {}, amount(id, found.value)),
      el("small", {}, errorText(id, found)),
    );
  };
}
