// The controls of the objectives. One of the study's can be changed in sight, but never removed.

import { metricOf, study } from "report/data";
import { el, menu } from "report/dom";
import { bare, boundOf, isSame, objectives } from "report/objectives";
import { horizons, ownMetrics } from "report/outlook";
import { isShare, scoreName, unitOf } from "report/phrases";
import { measure } from "report/scores";
import { placeOf, sharedYears, stocks } from "report/selection";
import { update } from "report/state";
import { span, t } from "report/words";

/** Whose choices the controls change. A workshop's facilitator changes the room's. */
export const editor = { by: "reader", save: update, trouble: null };

function save(all) {
  const own = all.filter((one) => one.by === editor.by && !(one.was && isSame(one, one.was)));
  editor.save({
    goals: own.map((one) => ({ ...bare(one), replaces: one.was ? bare(one.was) : null })),
  });
}

function change(place, changes) {
  const old = objectives()[place];
  const was = old.by === editor.by ? old.was : old;
  save(objectives().with(place, { ...old, ...changes, by: editor.by, was }));
}

function periods(metric, own) {
  if (metricOf(metric)?.quantile) return [[String(own ?? ""), own ? span(own) : t("period.all")]];
  const { aligned, early, late } = horizons();
  const after = [early[1] + 1, sharedYears().last];
  const offered = aligned ? [early, after, late].filter(placeOf) : [];
  const all = new Map([...offered, own].filter(Boolean).map((years) => [String(years), years]));
  return [["", t("period.all")], ...[...all].map(([key, years]) => [key, span(years)])];
}

function control(objective, place) {
  const { metric, at_most: most, years, by, was } = objective;
  const known = metricOf(metric);
  const [share, side] = [known && isShare(metric), most === null ? "at_least" : "at_most"];
  const shown = Number((boundOf(objective) * (share ? 100 : 1)).toPrecision(10));
  const onchange = ({ target }) => {
    if (!target.validity.valid || target.value === "") return (target.value = shown);
    change(place, { [side]: Number((target.valueAsNumber / (share ? 100 : 1)).toPrecision(10)) });
  };
  const name = known ? scoreName(metric, false) : metric;
  const range = { min: !known?.own && 0, max: share && 100, step: "any" };
  const undo = t(was ? "goals.undo" : "goals.remove");
  const onclick = () => save(objectives().toSpliced(place, 1));
  const pickYears = (key) => change(place, { years: key ? key.split(",").map(Number) : null });
  return el(
    "div",
    { class: "goal" },
    el("label", { for: `goal-${place}` }, name),
    by === editor.by &&
      el(
        "button",
        { id: `goal-${place}-undo`, title: undo, "aria-label": undo, onclick },
        was ? "↺" : "✕",
      ),
    el(
      "div",
      { class: "pair" },
      el(
        "span",
        { title: t(`goals.${side}`), "aria-label": t(`goals.${side}`) },
        most === null ? "≥" : "≤",
      ),
      el("input", { id: `goal-${place}`, type: "number", value: shown, ...range, onchange }),
      share ? "%" : known && unitOf(metric),
      menu(
        `goal-${place}-years`,
        t("choices.period"),
        periods(metric, years),
        String(years ?? ""),
        pickYears,
      ),
    ),
  );
}

/** A round number near the middle of what the rules give the stock that gets least. */
function middling(metric) {
  const values = study.procedures
    .map((rule) => Math.min(...stocks().map((stock) => measure(rule, stock, metric).value)))
    .sort((a, b) => a - b);
  return Number((values[Math.floor((values.length - 1) / 2)] || 0).toPrecision(2));
}

const OFFERED = {
  p_ssb_below_limit_max: 0.05,
  mean_catch: null,
  catch_variability: 0.15,
  p_closure_any: 0.1,
  p_ssb_below_target: 0.5,
};

function adder() {
  const free = (id) => !objectives().some(({ metric }) => metric === id);
  const own = ownMetrics().filter((id) => metricOf(id).better);
  const options = [
    ...Object.keys(OFFERED).map((id) => [id, t(`goals.add.${id}`)]),
    ...own.map((id) => [id, scoreName(id)]),
  ].filter(([id]) => free(id));
  const pick = (metric) => {
    const [bound, more] = [OFFERED[metric] ?? middling(metric), metricOf(metric).better > 0];
    const added = { metric, at_most: more ? null : bound, at_least: more ? bound : null };
    save([...objectives(), { ...added, years: null, by: editor.by }]);
  };
  return options.length > 0 && menu("goal-add", t("goals.add"), [["", "…"], ...options], "", pick);
}

export const goalControls = () =>
  stocks().length > 0 && [
    objectives().map(control),
    adder(),
    el("small", { id: "goals-whose" }, t(`goals.${editor.by}`)),
    editor.trouble && el("small", { class: "warning", role: "alert" }, editor.trouble.text),
  ];
