// A card for each rule, with what a fisher would ask of it. Ranges are over futures.

import { metricOf } from "report/data";
import { wholeText } from "report/descriptions";
import { badge, el, ruleName } from "report/dom";
import { judge } from "report/objectives";
import { fleetsOf, horizons, ownMetrics, reported } from "report/outlook";
import { amount, chance, scoreName, tonnes, unitOf } from "report/phrases";
import { measure } from "report/scores";
import { stocks } from "report/selection";
import { onPaper } from "report/views";
import { capital, label, list, signed, span, t } from "report/words";

export const flagText = ({ kind, share, catch: amount, today }) =>
  t(`flag.${kind}`, { share: chance(share), catch: tonnes(amount), today: tonnes(today) });

export function yearsText(name, wait = 0) {
  const { aligned, [name]: first } = horizons();
  if (name === "late" && horizons().uneven) return t("card.last");
  const years = first.map((year) => year + wait);
  return aligned ? span(years) : t("card.years", { years: span(years), count: years[1] });
}

function cell(name, title, value, detail, worrying = false) {
  return el(
    "div",
    { class: worrying ? "fact worrying" : "fact", "data-fact": name },
    el("small", {}, title),
    el("b", {}, value),
    el(
      "div",
      {},
      [detail].flat().map((line) => line && el("small", {}, line)),
    ),
  );
}

function range([low, , , , high]) {
  const ends = { low: tonnes(low), high: tonnes(high) };
  return ends.low !== ends.high && t("card.range", ends);
}

/** The six answers, from what `assess` found. */
export function facts(one) {
  const flagged = (...kinds) => one.flags.some(({ kind }) => kinds.includes(kind));
  const amountOf = (name) => `${tonnes(one[name][2])}\u00a0t`;
  const whose = ({ stock, value }) => stocks().length > 1 && value > 0 && label(stock.name);
  const [{ risk, closure, today }, { early }] = [one, horizons()];
  const against = { change: signed(one.next[2] / today - 1), today: tonnes(today) };
  const next = t(one.isQuota ? "card.quota" : "card.catch", { years: yearsText("next", one.wait) });
  const over = (name) =>
    cell(
      name,
      t(`card.${name}`, { years: yearsText("late"), count: early[1] - early[0] + 1 }),
      amountOf(name),
      range(one[name]),
    );
  return el(
    "div",
    { class: "facts" },
    cell(
      "next",
      next,
      amountOf("next"),
      [range(one.next), today > 0 && t(one.inForce ? "card.today.quota" : "card.today", against)],
      flagged("jump", "cut"),
    ),
    over("early"),
    over("late"),
    over("bad"),
    cell(
      "closure",
      t("card.closure"),
      chance(closure.value, one.rule.replicates),
      [t(one.inSeason ? "card.closure.season" : "card.closure.means"), whose(closure)],
      flagged("closure"),
    ),
    cell(
      "risk",
      t("card.risk"),
      chance(risk.value, one.rule.replicates),
      [
        [t(risk.start ? "card.risk.late" : "card.risk.means"), whose(risk)]
          .filter(Boolean)
          .join(": "),
        risk.start && t("card.risk.start", { share: chance(risk.start) }),
      ],
      flagged("risk", "low"),
    ),
  );
}

/** The objectives that keep a rule from passing, each with its worst score. */
export function reasons({ checks, verdict }) {
  const missed = checks.filter((check) => check.verdict === verdict && verdict !== "pass");
  const worst = ({ objective, found }) => found.value * (objective.at_most === null ? -1 : 1);
  const ordered = missed.toSorted((a, b) => worst(a) - worst(b));
  return [...new Map(ordered.map((check) => [check.objective, check])).values()].map(
    ({ objective: { metric, at_most: most }, found, stock }) => {
      if (!metricOf(metric)) return metric;
      const text = (value) => `${amount(metric, value)} ${unitOf(metric)}`.trim();
      const whose = stocks().length > 1 ? `, ${label(stock.name)}` : "";
      const score = `${scoreName(metric, false)}${whose}: ${text(found.value)}`;
      const end = most === null ? found.low : found.high;
      return verdict === "close" && Number.isFinite(end)
        ? t("card.could", { score, end: text(end) })
        : score;
    },
  );
}

function byFleet(rule, stock) {
  const each = fleetsOf(rule, stock).map(
    ({ name, late }) => `${label(name)} ${tonnes(late)}\u00a0t`,
  );
  return each.length > 1 && t("card.fleets", { fleets: list(each) });
}

function extras({ rule, hidden }) {
  const mixed = stocks().length > 1;
  const byStock = stocks().map((stock) =>
    el(
      "span",
      { class: "stock" },
      badge(judge(rule, [stock]).verdict, true),
      `${label(stock.name)} ${tonnes(reported(rule, stock))}\u00a0t`,
    ),
  );
  const own = ownMetrics().map((id) => {
    const values = stocks().map((stock) => {
      const { value } = measure(rule, stock, id, { years: null });
      return (mixed ? `${label(stock.name)} ` : "") + amount(id, value);
    });
    return `${scoreName(id)}: ${values.join("; ")}`;
  });
  const lines = [
    !mixed && byFleet(rule, stocks()[0]),
    hidden > 0 && t("card.hidden", { catch: tonnes(hidden) }),
    ...own,
  ].filter(Boolean);
  return [
    mixed && el("div", { class: "stocks" }, byStock),
    lines.length > 0 && el("small", { class: "extras" }, lines.join(" · ")),
  ];
}

function card(one) {
  const missed = reasons(one);
  const unseen = one.flags.filter(({ kind }) => ["eased", "truth", "swings"].includes(kind));
  return el(
    "div",
    { class: "card", role: "listitem", "data-verdict": one.verdict },
    el(
      "div",
      { class: "judged" },
      el("h3", {}, ruleName(one.rule)),
      el("small", {}, wholeText(one.rule.settings)),
      badge(one.verdict),
    ),
    facts(one),
    extras(one),
    missed.length > 0 &&
      el("small", { class: "why" }, `${t("answer.because")} ${missed.join("; ")}`),
    unseen.map((flag) => el("small", { class: "why" }, `${capital(flagText(flag))}.`)),
  );
}

// A long list starts folded, so that the figures are not pages away.
const [FOLD_ABOVE, FOLD_TO] = [7, 5];
let unfolded = false;

export function cards(all) {
  const shown = all.length > FOLD_ABOVE && !onPaper() ? FOLD_TO : all.length;
  return el(
    "div",
    { class: "cards" },
    el("div", { role: "list" }, all.slice(0, shown).map(card)),
    shown < all.length &&
      el(
        "details",
        { open: unfolded, ontoggle: (event) => (unfolded = event.target.open) },
        el("summary", { id: "more-rules" }, t("answer.more", { count: all.length - shown })),
        el("div", { role: "list" }, all.slice(shown).map(card)),
      ),
  );
}
