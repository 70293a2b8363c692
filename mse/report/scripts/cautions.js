// What a reader must know before trusting the answer.

import { study } from "report/data";
import { reliesOn } from "report/descriptions";
import { casesOf, rules, stocks, sum } from "report/selection";
import { list, percent, t } from "report/words";

const FEW = 200; // replicates
const NAMED = 4;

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
  const counts = rules().map((rule) => ({ name: rule.name, ...fits(rule) }));
  const [failed, made] = ["failed", "made"].map((part) => sum(counts.map((count) => count[part])));
  if (!failed) return made > 0 && { text: t("caution.converged", { count: made }) };
  const worst = counts
    .filter((count) => count.failed)
    .sort((a, b) => b.failed / b.made - a.failed / a.made);
  const names = some(worst.map((count) => `${count.name} (${percent(count.failed / count.made)})`));
  return { serious: true, text: t("caution.failed", { count: failed, made, names }) };
}

function aboutBasis(basis) {
  const cases = stocks().flatMap((stock) => casesOf(stock));
  const names = [...new Set(cases.filter((one) => one.basis === basis).map((one) => one.stock))];
  const blanks = { count: names.length, names: list(names) };
  return names.length > 0 && { serious: true, text: t(`caution.${basis}`, blanks) };
}

function aboutRules(key, applies) {
  const names = rules()
    .filter((rule) => applies(rule.settings))
    .map(({ name }) => t("quoted", { name }));
  return names.length > 0 && { text: t(key, { count: names.length, names: some(names) }) };
}

/** Those about runs that did not finish come first, as rules may be missing from the answer. */
export function cautions() {
  return [
    ...study.failures.map((failure) => ({ serious: true, text: t("caution.left", failure) })),
    study.waiting.length > 0 && {
      serious: true,
      text: t("caution.waiting", { names: some(study.waiting) }),
    },
    study.planned > study.replicates && {
      serious: true,
      text: t("caution.partial", { count: study.replicates, planned: study.planned }),
    },
    ...study.warnings.map((text) => ({ serious: true, text: t("caution.warned", { text }) })),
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
