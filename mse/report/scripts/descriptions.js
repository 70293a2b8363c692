// A procedure's settings in plain words. One that has no wording is given as it is in Python.

import { has, list, number, percent, t, tOr } from "report/words";

const isSet = (value) => value !== null && value !== undefined;

function asWritten({ type, name, ...settings }) {
  if (type === "function") return name === "<lambda>" ? t("rule.own") : t("rule.named", { name });
  const text = (value) => (value?.type ? asWritten(value) : JSON.stringify(value));
  const given = Object.entries({ name, ...settings }).filter(([, value]) => isSet(value));
  return `${type}(${given.map(([key, value]) => `${key}=${text(value)}`).join(", ")})`;
}

const level = (value, measure) =>
  t(`level.${measure}`, { level: measure.endsWith("depletion") ? percent(value) : number(value) });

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
  Escapement: (rule) => ({ escapement: number(rule.escapement) }),
  IndexRatio: () => ({}),
  IndexTarget: (rule) => ({ catch: number(rule.catch) }),
  MeanLength: (rule) => ({ target: number(rule.target) }),
};

export function ruleText(rule) {
  if (typeof rule.type !== "string") {
    return Object.entries(rule)
      .map(([stock, own]) => `${stock}: ${ruleText(own)}`)
      .join(". ");
  }
  if (rule.type === "Threshold" && isSet(rule.measure)) {
    return t(isSet(rule.trigger) ? "rule.ramp" : "rule.threshold", {
      rule: ruleText(rule.rule),
      limit: level(rule.limit, rule.measure),
      trigger: level(rule.trigger, rule.measure),
    });
  }
  if (rule.type === "ReferenceF" && rule.multiplier === 1)
    return t("rule.at", { name: point(rule.name) });
  if (!Object.hasOwn(BLANKS, rule.type)) return asWritten(rule);
  return t(`rule.${rule.type}`, BLANKS[rule.type](rule));
}

export function estimatorText(estimator) {
  if (!has(`estimator.${estimator.type}`)) return asWritten(estimator);
  const blanks = { bias: number(estimator.bias), sigma: number(estimator.sigma) };
  return t(`estimator.${estimator.type}`, blanks);
}

/** Whether a rule was given the true stock, and used it. */
export const seesTruth = ({ estimator, rule }) =>
  estimator.type === "PerfectInformation" &&
  !["ConstantCatch", "ConstantEffort"].includes(rule.type);

export function limitsText(settings) {
  const { max_change: change, minimum_size: size, shares } = settings;
  const [down, up = down] = [change].flat().map(percent);
  const named = (values, text) => list(Object.entries(values).map(([k, v]) => `${k} ${text(v)}`));
  const limits = [
    isSet(change) && t("limit.change", { down, up }),
    isSet(settings.lapse_below) &&
      t("limit.lapse", { level: level(settings.lapse_below, settings.lapse_measure) }),
    isSet(settings.floor) && t("limit.floor", { catch: number(settings.floor) }),
    isSet(settings.cap) && t("limit.cap", { catch: number(settings.cap) }),
    isSet(settings.max_effort) && t("limit.effort", { share: percent(settings.max_effort) }),
    isSet(shares) && t("limit.shares", { shares: named(shares, percent) }),
    isSet(size) && t("limit.size", { size: size > -1 ? number(size) : named(size, number) }),
    settings.closed_steps?.length && t("limit.season", { count: settings.closed_steps.length }),
    settings.decision_steps.length > 1 &&
      t("limit.decisions", { count: settings.decision_steps.length }),
    settings.interval > 1 && t("limit.interval", { count: settings.interval }),
    settings.data_lag !== 1 && t("limit.lag", { count: settings.data_lag }),
  ];
  return limits.filter(Boolean).join("; ") || t("limit.none");
}
