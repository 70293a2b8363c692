// The controls of the draft: its kind, its management, a slider for each parameter.

import { estimatorText, estimatorsOf, limitsText, spawning } from "report/descriptions";
import { el, menu } from "report/dom";
import { label, list, locale, number, t, tOr } from "report/words";
import { draft, kindOf, load, preview, setValue, setupOf, valueOf } from "workshop/draft";
import offer from "workshop/offer";

const share = (value) =>
  new Intl.NumberFormat(locale(), { style: "percent", maximumFractionDigits: 2 }).format(value);

function valueText(value, { unit, parameter, stock }) {
  if (parameter === "escapement") return spawning(value, stock);
  return unit === "%" ? share(value) : `${number(value, 4)} ${tOr("unit", unit)}`;
}

const labelOf = ({ parameter, stock }) => (stock ? label(stock) : t(`live.parameter.${parameter}`));

function slider(id, facts, value, move) {
  const shown = el("output", { for: id }, valueText(value, facts));
  const oninput = ({ target }) => {
    const moved = Number(Number(target.value).toPrecision(10));
    shown.textContent = valueText(moved, facts);
    target.setAttribute("aria-valuetext", shown.textContent);
    move(moved);
    preview();
  };
  const range = { min: facts.low, max: facts.high, step: facts.step, value };
  return el(
    "div",
    { class: "slider" },
    el("label", { for: id }, labelOf(facts)),
    shown,
    el("input", { id, type: "range", ...range, "aria-valuetext": shown.textContent, oninput }),
  );
}

function changeLimit(design) {
  const limited = design.max_change !== null;
  const onchange = () => load({ ...design, max_change: limited ? null : offer.maxChange.start });
  return [
    el(
      "label",
      { class: "check" },
      el("input", { id: "live-limited", type: "checkbox", checked: limited, onchange }),
      t("live.limited"),
    ),
    limited &&
      slider("live-max_change", offer.maxChange, design.max_change, (v) => (design.max_change = v)),
  ];
}

/** What a rule takes from the study's procedure that it is managed like. */
function management(design) {
  const { settings } = setupOf(design);
  const estimators = new Set(estimatorsOf(settings).map(estimatorText));
  const limits = limitsText({ ...settings, max_change: null, lapse_below: null });
  const stocks =
    typeof settings.rule.type === "string" ? null : list(Object.keys(settings.rule).map(label));
  const mixed = offer.mixed && `${t(`mixed.${settings.mixed}`)}.`;
  return [
    stocks && t("live.only", { stocks }),
    mixed,
    !kindOf(design).blind && `${[...estimators].join("; ")}.`,
    limits !== t("limit.none") && t("live.limits", { limits }),
  ]
    .filter(Boolean)
    .join(" ");
}

export function controls() {
  const { design } = draft;
  const { kinds } = setupOf(design);
  const { sliders } = kindOf(design);
  const options = kinds.map(({ start }) => [start.kind, t(`live.kind.${start.kind}`)]);
  const setups = offer.setups.map(({ name }) => [name, label(name)]);
  return [
    menu("live-kind", t("live.kind"), options, design.kind, (kind) =>
      load({ ...design, kind, values: {} }),
    ),
    el("small", {}, t(`live.about.${design.kind}`)),
    sliders[0].stock !== null && el("h3", {}, t(`live.parameter.${sliders[0].parameter}`)),
    sliders.map((facts, place) =>
      slider(`live-slider-${place}`, facts, valueOf(design, facts), (value) =>
        setValue(design, facts, value),
      ),
    ),
    changeLimit(design),
    setups.length > 1 && [
      menu("live-like", t("live.like"), setups, design.like, (like) => load({ ...design, like })),
      el("small", {}, management(design)),
    ],
  ];
}

/** A design in a line. It may be from an earlier study, with no sliders in this one. */
export function designText(design) {
  const unitOf = (parameter) =>
    kindOf(design)?.sliders.find((one) => one.parameter === parameter)?.unit ??
    { catch: "t", escapement: "" }[parameter] ??
    "%";
  const parts = Object.entries({ ...design.values, max_change: design.max_change })
    .filter(([, value]) => value !== null)
    .map(([parameter, value]) => {
      const text = (amount, stock) =>
        valueText(amount, { unit: unitOf(parameter), parameter, stock });
      const amounts =
        typeof value === "number"
          ? text(value)
          : list(
              Object.entries(value).map(
                ([stock, amount]) => `${label(stock)} ${text(amount, stock)}`,
              ),
            );
      return `${t(`live.parameter.${parameter}`)}: ${amounts}`;
    });
  const like = offer.setups.length > 1 && `${t("live.like")}: ${label(design.like)}`;
  return [t(`live.kind.${design.kind}`), ...parts, like].filter(Boolean).join(" · ");
}
