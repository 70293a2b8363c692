// The controls that every view follows.

import { study } from "report/data";
import { add, choice, el, menu, note, ruleName } from "report/dom";
import { editor, goalControls } from "report/goals";
import { crossed, factors, levelName } from "report/scenarios";
import { JUDGED, period, sharedYears, stocks, sum, weights } from "report/selection";
import { reset, state, update } from "report/state";
import { label, percent, t } from "report/words";

const root = document.getElementById("choices");
const wide = matchMedia("(min-width: 1000px)");
const group = (title, ...children) => el("fieldset", {}, el("legend", {}, t(title)), children);

function periodControls() {
  const { first, last, aligned } = sharedYears();
  if (!stocks().length || first > last) return [note(t("period.apart"))];
  const [from, to] = period() ?? (aligned ? [first, last] : [null, null]);
  const options = (years) => [
    ...(aligned ? [] : [[null, t("period.all")]]),
    ...years.filter((year) => year >= first && year <= last).map((year) => [year, String(year)]),
  ];
  const { starts, ends, step } = study.periods;
  const pick = (a, b) => update({ period: aligned && a === first && b === last ? null : [a, b] });
  const whole = () => update({ period: null });
  const pickFrom = (a) => (a === null ? whole() : pick(a, to !== null && to >= a ? to : last));
  const pickTo = (b) => (b === null ? whole() : pick(from !== null && from <= b ? from : first, b));
  return [
    el(
      "div",
      { class: "pair" },
      menu("from", t("period.from"), options(starts), from, pickFrom),
      menu("to", t("period.to"), options(ends), to, pickTo),
    ),
    note(t("period.figures"), step > 1 && ` ${t("period.coarse", { count: step })}`),
  ];
}

/** A weight for each of `names`. `save` takes them all when one changes. */
function weightRows(id, names, values, save) {
  return names.map((name, i) => {
    const onchange = ({ target }) => {
      if (!target.validity.valid || target.value === "") return (target.value = values[i]);
      save(values.with(i, target.valueAsNumber));
    };
    const range = { type: "number", min: 0, max: 1e6, step: "any" };
    const value = Number(values[i].toPrecision(3));
    return el(
      "div",
      { class: "weight" },
      el("label", { for: `${id}-${i}` }, name),
      el("input", { id: `${id}-${i}`, ...range, value, onchange }),
      el("output", {}, percent(values[i] / sum(values))),
    );
  });
}

function weightControls() {
  const grid = factors();
  if (grid) {
    const all = grid.map(({ levels }) => levels.map(({ share }) => 100 * share));
    return grid.map(({ name, levels }, i) => [
      el("small", { class: "factor" }, label(name)),
      weightRows(
        `weight-${i}`,
        levels.map((one) => levelName(one.name)),
        all[i],
        (values) => editor.save({ weights: crossed(all.with(i, values)) }),
      ),
    ]);
  }
  const places = study.scenarios.flatMap((scenario, place) => (scenario.stress ? [] : place));
  return weightRows(
    "weight",
    places.map((place) => label(study.scenarios[place].name)),
    places.map((place) => weights()[place]),
    (values) =>
      editor.save({ weights: weights().map((old, i) => values[places.indexOf(i)] ?? old) }),
  );
}

function scenarioControls() {
  const weighable = study.scenarios.filter(({ stress }) => !stress).length;
  const options = study.scenarios
    .filter(({ name, drawn }) => drawn || name === state.scenario)
    .map(({ name, stress }) => [name, stress ? t("stress", { name: label(name) }) : label(name)]);
  if (weighable > 1) options.unshift(["", t("choices.weighted")]);
  const chosen =
    state.scenario || (weighable > 1 ? "" : study.scenarios.find((s) => !s.stress)?.name);
  return group(
    "choices.scenarios",
    choice("scenario", t("choices.show"), options, chosen),
    !state.scenario && weighable > 1 && [weightControls(), note(t("choices.weights"))],
  );
}

function ruleControls() {
  const boxes = study.procedures
    .filter((rule) => !rule.ownLook)
    .map((rule, place) => {
      const others = state.hidden.filter((name) => name !== rule.name);
      const onchange = ({ target }) =>
        update({ hidden: target.checked ? others : [...others, rule.name] });
      const checked = !state.hidden.includes(rule.name);
      const box = el("input", { id: `rule-${place}`, type: "checkbox", checked, onchange });
      return el("label", { class: "check" }, box, ruleName(rule));
    });
  const hide = (id, hidden) =>
    el("button", { id: `rules-${id}`, onclick: () => update({ hidden }) }, t(`choices.${id}`));
  const names = study.procedures.map(({ name }) => name);
  return group(
    "choices.rules",
    el("div", { class: "pair" }, hide("all", []), hide("none", names)),
    boxes,
  );
}

// On a phone the answer comes first, so the controls start folded.
const open = { title: wide.matches, more: false };

const folded = (name, ...children) =>
  el(
    "details",
    { open: open[name], ontoggle: (event) => (open[name] = event.target.open) },
    el("summary", { id: `choices-${name}` }, t(`choices.${name}`)),
    children,
  );

function draw() {
  add(
    root,
    folded(
      "title",
      goalControls(),
      folded(
        "more",
        study.scenarios.length > 1 && scenarioControls(),
        ruleControls(),
        group("choices.period", periodControls()),
        el("button", { id: "reset", onclick: reset }, t("choices.reset")),
      ),
    ),
  );
}

export default { id: "choices", root, always: true, uses: [...JUDGED, "period"], draw };
