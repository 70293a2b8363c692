// What a reader must know before trusting the answer.

import { metricOf, study } from "report/data";
import { isBlind, reliesOn } from "report/descriptions";
import { judge } from "report/objectives";
import { chance } from "report/phrases";
import { differencesText } from "report/scenarios";
import { measure } from "report/scores";
import { casesOf, rules, stocks, sum } from "report/selection";
import { state } from "report/state";
import { capital, label, list, nameOf, percent, t } from "report/words";

const FEW = 200; // replicates
const NAMED = 4;

const judged = () => rules().filter((rule) => !rule.ownLook);

const some = (names) =>
  list(
    names.length > NAMED
      ? [...names.slice(0, NAMED - 1), t("others", { count: names.length - NAMED + 1 })]
      : names,
  );

/** Over every scenario, stock and year, whatever the reader has picked. */
export function fits(rule) {
  const count = (part) =>
    sum(rule.stocks.flatMap(({ scores }) => scores.fit_failure_rate[part].flat()));
  return { failed: count("values"), made: count("weights") };
}

function aboutFits() {
  const counts = judged().map((rule) => ({ name: nameOf(rule), ...fits(rule) }));
  const [failed, made] = ["failed", "made"].map((part) => sum(counts.map((count) => count[part])));
  const worst = counts
    .filter((count) => count.failed)
    .sort((a, b) => b.failed / b.made - a.failed / a.made);
  const names = some(worst.map((count) => `${count.name} (${percent(count.failed / count.made)})`));
  const serious = worst.some((count) => count.failed / count.made > 0.01);
  return failed > 0 && { serious, text: t("caution.failed", { count: failed, made, names }) };
}

/** How wrong the assessment was under the rule that is named, or else under the one where it was worst. */
function aboutErrors(named) {
  if (metricOf("estimate_error").own || metricOf("estimate_bias").own) return null;
  const errors = judged()
    .filter(({ settings }) => !isBlind(settings))
    .flatMap((rule) =>
      stocks().map((stock) => {
        const [size, bias] = ["estimate_error", "estimate_bias"].map(
          (id) => measure(rule, stock, id, { years: null }).value,
        );
        return { rule, size, bias };
      }),
    )
    .filter(({ size }) => size > 1e-6)
    .sort((a, b) => (b.rule === named) - (a.rule === named) || b.size - a.size);
  if (!errors.length) return null;
  const [{ rule, size, bias }] = errors;
  const lean = Math.abs(bias) < 0.05 ? "even" : bias > 0 ? "high" : "low";
  const blanks = { name: nameOf(rule), size: chance(size), bias: chance(Math.abs(bias)) };
  return { serious: size > 0.3, text: t(`caution.error.${lean}`, blanks) };
}

/** Under each stress test, how the rule that is named fared, and how many rules still pass. */
function aboutStresses(named) {
  const tests = study.scenarios.filter(({ name, stress }) => stress && name !== state.scenario);
  const found = tests.map(({ name }) => {
    const among = study.stocks.filter((stock) => casesOf(stock, name).length);
    const verdictOf = (rule) => judge(rule, among, name).verdict;
    const risks = among.map(
      (stock) =>
        measure(named, stock, "p_ssb_below_limit_max", { years: null, scenario: name }).value,
    );
    const differs = differencesText(
      casesOf(among[0], name)[0].differs.filter(({ key }) => !["part", "curve"].includes(key)),
    );
    const passing = judged().filter((rule) => verdictOf(rule) === "pass").length;
    return { name, differs, passing, verdict: verdictOf(named), risk: Math.max(...risks) };
  });
  const [worst] = found.sort(
    (a, b) => (b.verdict !== "pass") - (a.verdict !== "pass") || b.risk - a.risk,
  );
  if (!worst) return null;
  const text = t("caution.stress", {
    count: tests.length,
    test: t("quoted", { name: label(worst.name) }) + (worst.differs && ` (${worst.differs})`),
    name: nameOf(named),
    verdict: t(`verdict.${worst.verdict}`).toLowerCase(),
    risk: chance(worst.risk, named.replicates),
    passing: worst.passing,
    total: judged().length,
  });
  return { serious: worst.verdict !== "pass", text };
}

/** The run's, and those of rules that were added since. */
export const warnings = () => [study, ...study.procedures].flatMap((part) => part.warnings);

function oneOfEachKind() {
  const ofKind = (kind) => warnings().filter((one) => one.kind === kind);
  return [...new Set(warnings().map(({ kind }) => kind))]
    .map(ofKind)
    .map(([first, ...others]) => ({ ...first, several: first.several || others.length > 0 }));
}

/** A warning of the run's, in lay words. */
export function warningText({ kind, share, procedure, scenario, several }) {
  const name = procedure ?? scenario;
  const where = name ? t(several ? "warning.several" : "warning.one", { name: label(name) }) : "";
  return capital(`${where} ${t(`warning.${kind}`, { share: percent(share) })}`.trim());
}

function aboutBasis(basis) {
  const cases = stocks().flatMap((stock) => casesOf(stock));
  const names = [
    ...new Set(cases.filter((one) => one.basis === basis).map((one) => label(one.stock))),
  ];
  const blanks = { count: names.length, names: list(names) };
  return names.length > 0 && { serious: true, text: capital(t(`caution.${basis}`, blanks)) };
}

function aboutRules(key, applies) {
  const names = judged()
    .filter((rule) => applies(rule.settings))
    .map((rule) => t("quoted", { name: nameOf(rule) }));
  return names.length > 0 && { text: t(key, { count: names.length, names: some(names) }) };
}

/** Those about runs that did not finish come first, as rules may be missing from the answer. */
export function cautions(named) {
  return [
    ...study.failures.map((failure) => ({
      serious: true,
      text: t("caution.left", { ...failure, name: label(failure.name) }),
    })),
    study.waiting.length > 0 && {
      serious: true,
      text: t("caution.waiting", { names: some(study.waiting.map(label)) }),
    },
    study.planned > study.replicates && {
      serious: true,
      text: t("caution.partial", { count: study.replicates, planned: study.planned }),
    },
    aboutStresses(named),
    aboutErrors(named),
    ...oneOfEachKind().map((one) => ({ serious: true, text: warningText(one) })),
    aboutBasis("illustration"),
    aboutBasis("reconstruction"),
    study.replicates < FEW && {
      serious: true,
      text: t("caution.few", { count: study.replicates }),
    },
    aboutRules("caution.truth", reliesOn("PerfectInformation")),
    aboutRules("caution.shortcut", reliesOn("Shortcut")),
    aboutFits(),
  ].filter(Boolean);
}
