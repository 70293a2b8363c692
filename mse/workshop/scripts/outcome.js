// What the draft gives, in a few words beside its sliders, and what that rests on.

import { study } from "report/data";
import { badge, el, ruleName, table } from "report/dom";
import { judge, riskObjective } from "report/objectives";
import { eventOf, odds, tonnes } from "report/phrases";
import { measure } from "report/scores";
import { stocks } from "report/selection";
import { state } from "report/state";
import { capital, number, percent, t } from "report/words";
import { confirmedDraft } from "workshop/candidates";
import { clear, draft, kindOf, preview, setupOf } from "workshop/draft";
import offer from "workshop/offer";

const named = (name) => study.procedures.find((one) => one.name === name);

function figures(rule) {
  const { metric, years } = riskObjective();
  const mixed = stocks().length > 1;
  const rows = stocks().map((stock) => {
    const risk = measure(rule, stock, metric, { years });
    const yearly = tonnes(measure(rule, stock, "mean_catch").value);
    if (mixed)
      return [stock.name, el("b", {}, `${yearly}\u00a0t`), el("b", {}, percent(risk.value))];
    const share = risk.value > 0 && el("small", {}, percent(risk.value));
    return [
      el("b", {}, t("answer.yearly", { catch: yearly })),
      [el("b", {}, capital(odds(metric, risk))), " ", share],
    ];
  });
  const event = eventOf(state.risk);
  const heads = [t("metric.mean_catch"), mixed ? t("live.risk") : t("answer.how_often", { event })];
  return [
    el(
      "div",
      { class: mixed ? "figures by-stock" : "figures" },
      heads.map((text) => el("small", {}, text)),
      rows.flat().map((cell) => el("span", {}, cell)),
    ),
    mixed && el("div", {}, el("small", {}, t("live.risk.means", { event }))),
  ];
}

export function outcome() {
  const confirmed = confirmedDraft();
  const rule = named(confirmed?.name) ?? named(draft.shown);
  const waiting = draft.pending && !confirmed;
  const working = el("p", { class: "working" }, t("live.working"));
  const trouble = draft.trouble && el("p", { class: "warning" }, draft.trouble.text);
  let content = trouble || (waiting && working);
  if (rule && stocks().length) {
    content = [
      el("div", { class: "judged" }, el("h3", {}, ruleName(rule)), badge(judge(rule).verdict)),
      figures(rule),
      waiting && working,
    ];
  }
  const start = { id: "live-try", class: "main", onclick: () => preview() };
  content ||= el("button", start, t("live.try"));
  const kind = confirmed ? "confirmed" : "preview";
  return el("div", { id: "live-outcome", class: kind, "aria-busy": String(waiting) }, content);
}

export const clearButton = () =>
  draft.shown && el("button", { id: "live-clear", onclick: clear }, t("live.clear"));

let unfolded = false;

export function basis() {
  const { basis, name } = setupOf(draft.design);
  const { blind, matched, shortcuts } = kindOf(draft.design);
  const futures = t(offer.replicates < study.replicates ? "live.futures.some" : "live.futures", {
    count: offer.replicates,
  });
  let reason = matched ? "matched" : basis;
  if (blind && basis !== "none") reason = "blind";
  const why = t(`live.basis.${reason}`, { name: matched ?? name });
  const rows = shortcuts.map((one) => [
    offer.mixed ? `${one.scenario}: ${one.stock}` : one.scenario,
    ...[one.bias, one.sigma, one.rho].map((value) => number(value, value < 1 ? 2 : 3)),
  ]);
  const heads = ["scenario", "bias", "sigma", "rho"].map((key) => t(`live.shortcut.${key}`));
  return [
    el("p", { id: "live-basis", class: "note" }, `${futures} ${why}`),
    !blind &&
      basis === "calibrated" &&
      el(
        "details",
        { open: unfolded, ontoggle: (event) => (unfolded = event.target.open) },
        el("summary", { id: "live-shortcut" }, t("live.shortcut")),
        table(t("live.shortcut"), heads, rows),
      ),
  ];
}
