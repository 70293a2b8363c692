// The study's objectives, with the risk that the reader accepts, and who meets them.

import { study } from "report/data";
import { measure } from "report/scores";
import { period, stocks } from "report/selection";
import { replaced, state } from "report/state";
import { verdict } from "report/statistics";

/** In the fields of Python's `Objective`. One with no years of its own follows the reader's. */
export const riskObjective = () => ({
  metric: state.risk,
  at_most: state.accept,
  at_least: null,
  years: replaced()?.years ?? period(),
});

export function objectives() {
  const others = study.objectives.filter((objective) => objective !== replaced());
  const all = others.map((objective) => ({ ...objective, years: objective.years ?? period() }));
  return state.accept < 1 || !all.length ? [riskObjective(), ...all] : all;
}

export const VERDICTS = ["pass", "close", "undefined", "fail"];

/** A rule is as good as its worst verdict on any objective for any stock. */
export function judge(rule, among = stocks(), scenario = state.scenario) {
  const checks = among.flatMap((stock) =>
    objectives().map((objective) => {
      const found = measure(rule, stock, objective.metric, { years: objective.years, scenario });
      return { stock, objective, found, verdict: verdict(objective, found) };
    }),
  );
  return { checks, verdict: VERDICTS.findLast((v) => checks.some((c) => c.verdict === v)) };
}
