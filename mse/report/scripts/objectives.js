// The objectives in three layers, the study's, the room's and the reader's, and who meets them.

import { metricOf, study } from "report/data";
import { measure } from "report/scores";
import { stocks } from "report/selection";
import { state } from "report/state";
import { verdict } from "report/statistics";

/** In the fields of Python's `Objective`. */
export const bare = ({ metric, at_most, at_least, years }) => ({
  metric,
  at_most,
  at_least,
  years,
});

export const isSame = (a, b) => JSON.stringify(bare(a)) === JSON.stringify(bare(b));

export const boundOf = (objective) => objective.at_most ?? objective.at_least;

/** A goal adds to what is there, unless it `replaces` the bound or the years of one objective. */
function overlay(base, goals, by) {
  const found = [...base];
  for (const goal of goals) {
    const alike = (one) =>
      one.metric === goal.metric && (one.at_most === null) === (goal.at_most === null);
    const place = base.findIndex(
      (one, i) => found[i] === one && alike(one) && goal.replaces && isSame(one, goal.replaces),
    );
    if (place < 0) found.push({ ...bare(goal), by });
    else found[place] = { ...base[place], ...bare(goal), by, was: base[place] };
  }
  return found;
}

/** Those on every screen and in every download. */
export const shared = () => overlay(study.objectives, study.agreed.objectives, "room");

export const objectives = () => overlay(shared(), state.goals, "reader");

/** The risk that figures open on. */
export const mainRisk = () =>
  objectives().find(({ metric, at_most: most }) => most !== null && metricOf(metric)?.risk)
    ?.metric ?? "p_ssb_below_limit";

export const VERDICTS = ["pass", "close", "pending", "undefined", "fail"];

export const isPartial = (rule) => rule.replicates < study.replicates;

const FEWEST = 30; // replicates, for an interval to be trusted at all

/** A preview is looked at many times as it grows, so it must be clear by twice its interval. */
function earlyVerdict(objective, { value, low, high, replicates }) {
  const early = verdict(objective, { value, low: 2 * low - value, high: 2 * high - value });
  return early === "close" || replicates < FEWEST ? "pending" : early;
}

/** A rule is as good as its worst verdict on any objective for any stock. */
export function judge(rule, among = stocks(), scenario = state.scenario, goals = objectives()) {
  const decide = isPartial(rule) ? earlyVerdict : verdict;
  const checks = among.flatMap((stock) =>
    goals.map((objective) => {
      const found = measure(rule, stock, objective.metric, { years: objective.years, scenario });
      return { stock, objective, found, verdict: decide(objective, found) };
    }),
  );
  return { checks, verdict: VERDICTS.findLast((v) => checks.some((c) => c.verdict === v)) };
}
