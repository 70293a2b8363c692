// A procedure's settings in plain words. One that has no wording is given as it is in Python.

import { study } from "report/data";
import { capital, has, label, list, number, percent, t, tOr } from "report/words";

const isSet = (value) => value !== null && value !== undefined;

function asWritten({ type, name, ...settings }) {
  if (type === "function") return name === "<lambda>" ? t("rule.own") : t("rule.named", { name });
  const text = (value) => (value?.type ? asWritten(value) : JSON.stringify(value));
  const given = Object.entries({ name, ...settings }).filter(([, value]) => isSet(value));
  return `${type}(${given.map(([key, value]) => `${key}=${text(value)}`).join(", ")})`;
}

/** A stock's unfished spawning output, in the first scenario, and its unit. */
const unfished = (stock) =>
  (study.stocks.find(({ name }) => name === stock) ?? study.stocks[0]).cases[0];

/** Spawning output as a share of the unfished, and in tonnes too where that is its unit. */
export function spawning(value, stock) {
  const { b0, spawning_unit: unit } = unfished(stock);
  const amount = `${number(value)}\u00a0${tOr("unit", unit)}`;
  if (!b0 || (!stock && study.stocks.length > 1)) return amount;
  const share = t("level.share", { share: percent(Number((value / b0).toPrecision(2))) });
  return unit === "t" ? `${share} (${amount})` : share;
}

function level(value, measure, stock) {
  if (measure.type) return t("level.own", { level: number(value ?? NaN) });
  if (measure === "spawning_output") return spawning(value, stock);
  const amount = measure.endsWith("depletion") ? percent(value) : number(value);
  return has(`level.${measure}`)
    ? t(`level.${measure}`, { level: amount })
    : `${measure} = ${amount}`;
}

function point(name) {
  const [, kind, share] = /^(fb?)([1-9][\d.]*)$/.exec(name) ?? [];
  return kind ? t(`point.${kind}`, { share: percent(share / 100) }) : tOr("point", name);
}

const BLANKS = {
  ConstantCatch: (rule) => ({ catch: number(rule.catch) }),
  ConstantRate: (rule) => ({ rate: percent(rule.rate) }),
  ConstantEffort: (rule) => ({ share: percent(rule.effort) }),
  ConstantF: (rule) => ({ f: number(rule.f) }),
  SprRate: (rule) => ({ spr: percent(rule.spr) }),
  ReferenceF: (rule) => ({ share: percent(rule.multiplier), name: point(rule.name) }),
  EffortTarget: (rule) => ({ name: point(rule.reference) }),
  Escapement: (rule, stock) => ({ escapement: spawning(rule.escapement, stock) }),
  IndexRatio: () => ({}),
  IndexTarget: (rule) => ({ catch: number(rule.catch) }),
  IcesRule: (rule) => ({ f: number(rule.f) }),
  FortyTen: (rule) => ({
    ...Object.fromEntries(["spr", "buffer", "limit", "trigger"].map((k) => [k, percent(rule[k])])),
  }),
  Tier3: (rule) => ({ spr: percent(rule.spr), trigger: percent(rule.trigger) }),
  Rb: (rule) => ({ share: percent(rule.multiplier) }),
  Rfb: (rule) => ({ share: percent(rule.multiplier) }),
  Chr: (rule) => ({ share: percent(rule.multiplier) }),
  IndexHockeyStick: (rule) => ({
    catch: number(rule.catch),
    minimum: number(rule.minimum),
    trigger: percent(rule.trigger),
    limit: percent(rule.limit),
  }),
  MeanLength: (rule) => ({ target: number(rule.target) }),
};

const eachText = (byStock, text) =>
  Object.entries(byStock)
    .map(([stock, own]) => `${label(stock)}: ${text(own, stock)}`)
    .join(". ");

const goesByStock = (rule) => typeof rule.type !== "string";

const rulesOf = ({ rule }) => (goesByStock(rule) ? Object.values(rule) : [rule]);

export const estimatorsOf = ({ estimator }) => Object.values(estimator.estimators ?? [estimator]);

/** What a ready-made rule does when the stock is low, where that is optional. */
function clauses({ type, trigger, limit, below_limit: share }) {
  if (type === "Tier3") return limit ? [t("rule.close", { limit: level(limit, "depletion") })] : [];
  if (type !== "IcesRule") return [];
  const blanks = {
    trigger: level(trigger, "spawning_biomass"),
    limit: level(limit, "spawning_biomass"),
    share: percent(share),
  };
  return [
    trigger && t("rule.cut", blanks),
    limit && t(share ? "rule.low" : "rule.close", blanks),
  ].filter(Boolean);
}

function ruleText(rule, stock) {
  if (goesByStock(rule)) return eachText(rule, ruleText);
  if (rule.type === "ConstantEffort" && rule.effort === 0) return t("rule.idle");
  if (rule.type === "Threshold" && isSet(rule.measure)) {
    return t(isSet(rule.trigger) ? "rule.ramp" : "rule.threshold", {
      rule: ruleText(rule.rule, stock),
      limit: level(rule.limit, rule.measure, stock),
      trigger: level(rule.trigger, rule.measure, stock),
    });
  }
  if (rule.type === "ReferenceF" && rule.multiplier === 1)
    return t("rule.at", { name: point(rule.name) });
  if (!Object.hasOwn(BLANKS, rule.type)) return asWritten(rule);
  return [t(`rule.${rule.type}`, BLANKS[rule.type](rule, stock)), ...clauses(rule)].join("; ");
}

const setsEffort = ({ type, rule, control }) =>
  type === "Threshold"
    ? setsEffort(rule)
    : control === "effort" || ["ConstantEffort", "EffortTarget"].includes(type);

/** The rule and, where it sets quotas in a mixed fishery, how they stop the fleet. */
export function procedureText(settings) {
  const quotas = study.stocks.length > 1 && !rulesOf(settings).every(setsEffort);
  return ruleText(settings.rule) + (quotas ? `. ${t(`mixed.${settings.mixed}`)}` : "");
}

export function estimatorText(estimator) {
  if (estimator.estimators) return eachText(estimator.estimators, estimatorText);
  if (!has(`estimator.${estimator.type}`)) return asWritten(estimator);
  const blanks = { bias: number(estimator.bias), sigma: number(estimator.sigma) };
  const unbiased = estimator.type === "Shortcut" && estimator.bias === 1;
  return t(`estimator.${unbiased ? "unbiased" : estimator.type}`, blanks);
}

export const isBlind = (settings) =>
  !isSet(settings.lapse_below) &&
  !isSet(settings.adjust) &&
  rulesOf(settings).every(({ type }) => ["ConstantCatch", "ConstantEffort"].includes(type));

/** Whether a rule was given this type of estimator for any stock, and used it. */
export const reliesOn = (type) => (settings) =>
  !isBlind(settings) && estimatorsOf(settings).some((one) => one.type === type);

export const knowledgeText = (settings) =>
  isBlind(settings) ? t("estimator.unused") : estimatorText(settings.estimator);

/** The rule with its limits, without which two candidates could read the same. */
export function wholeText(settings) {
  const limits = limitsText(settings);
  return procedureText(settings) + (limits === t("limit.none") ? "" : `. ${capital(limits)}`);
}

function adjustText(adjust) {
  if (goesByStock(adjust)) return eachText(adjust, adjustText);
  if (adjust.type !== "BankAndBorrow") return t("limit.adjust", { name: asWritten(adjust) });
  return t("limit.banking", { share: percent(adjust.share) });
}

function zoningText(zoning) {
  if (goesByStock(zoning)) return eachText(zoning, zoningText);
  const closures = Object.entries(zoning.closed).map(([name, steps]) =>
    t(steps ? "limit.areaSeason" : "limit.area", { area: label(name), count: steps?.length }),
  );
  const shares = Object.entries(zoning.shares).map(([k, v]) => `${label(k)} ${percent(v)}`);
  return [
    closures.length && `${list(closures)} (${t(`limit.${zoning.displaced}`)})`,
    shares.length && t("limit.areaShares", { shares: list(shares) }),
  ]
    .filter(Boolean)
    .join("; ");
}

export function limitsText(settings) {
  const { max_change: change, minimum_size: size, shares } = settings;
  const [down, up = down] = [change].flat().map(percent);
  const named = (values, text) =>
    list(Object.entries(values).map(([k, v]) => `${label(k)} ${text(v)}`));
  const limits = [
    isSet(change) && t("limit.change", { down, up }),
    isSet(settings.lapse_below) &&
      t("limit.lapse", { level: level(settings.lapse_below, settings.lapse_measure) }),
    settings.reopen_share > 0 && t("limit.reopen", { share: percent(settings.reopen_share) }),
    isSet(settings.floor) && t("limit.floor", { catch: number(settings.floor) }),
    isSet(settings.cap) && t("limit.cap", { catch: number(settings.cap) }),
    isSet(settings.max_effort) && t("limit.effort", { share: percent(settings.max_effort) }),
    isSet(shares) && t("limit.shares", { shares: named(shares, percent) }),
    isSet(settings.zoning) && zoningText(settings.zoning),
    isSet(size) && t("limit.size", { size: size > -1 ? number(size) : named(size, number) }),
    settings.closed_steps?.length && t("limit.season", { count: settings.closed_steps.length }),
    settings.decision_steps.length > 1 &&
      t("limit.decisions", { count: settings.decision_steps.length }),
    settings.spread === "season" && t("limit.spread"),
    settings.interval > 1 && t("limit.interval", { count: settings.interval }),
    settings.data_lag !== 1 && t("limit.lag", { count: settings.data_lag }),
    isSet(settings.index_lags) && t("limit.lags", { lags: named(settings.index_lags, number) }),
    isSet(settings.adjust) && adjustText(settings.adjust),
  ];
  return limits.filter(Boolean).join("; ") || t("limit.none");
}
