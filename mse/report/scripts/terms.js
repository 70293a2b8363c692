// The objectives in words, who set each, and the scenarios that they are judged on.

import { el, note } from "report/dom";
import { objectives } from "report/objectives";
import { objectiveText } from "report/phrases";
import { weightsText } from "report/scenarios";
import { study } from "report/data";
import { casesOf, stocks } from "report/selection";
import { percent, t } from "report/words";

/** What "limit" and "target" mean, where every case agrees. The cards always show the limit. */
function levels() {
  const cases = stocks().flatMap((stock) => casesOf(stock));
  const used = (name) =>
    name === "limit" || objectives().some(({ metric }) => metric.startsWith("p_ssb_below_target"));
  return ["limit", "target"].filter(used).map((name) => {
    const measure = (one) => (one.dynamic_b0 ? "dynamic_depletion" : "depletion");
    const texts = new Set(
      cases.map((one) => t(`level.${measure(one)}`, { level: percent(one[name]) })),
    );
    return texts.size === 1 && `${t(`terms.${name}`, { level: [...texts][0] })} `;
  });
}

function item(objective) {
  const { by = study.defaulted && "default", was } = objective;
  const origin = was
    ? t(`terms.${by}.changed`, { was: objectiveText(was) })
    : by && t(`terms.${by}`);
  return el("li", { class: by }, objectiveText(objective), origin && el("small", {}, origin));
}

export const terms = () =>
  el(
    "div",
    { class: "terms" },
    el("b", {}, t("terms", { count: objectives().length })),
    el("ul", {}, objectives().map(item)),
    note(stocks().length > 1 && `${t("terms.each")} `, levels(), weightsText()),
  );
