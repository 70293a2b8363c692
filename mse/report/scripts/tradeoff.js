// Any two scores against each other, with their errors and the Pareto front.

import {
  FAINT,
  axis,
  box,
  faded,
  frame,
  largest,
  LIMIT,
  marker,
  plain,
  plot,
  rule,
  scaleFor,
} from "report/charts";
import { look, metricOf } from "report/data";
import { add, key, legend, note, scoreChoice, stockChoice, toolbar } from "report/dom";
import { labelled, roomFor } from "report/labels";
import { isPartial, mainRisk, objectives } from "report/objectives";
import { isShare, periodText, scoreName, unitOf, withError } from "report/phrases";
import { measure } from "report/scores";
import { SCORED, period, rules, shownStock, stocks } from "report/selection";
import { state } from "report/state";
import { onFront } from "report/statistics";
import { label, nameOf, t } from "report/words";

/** One axis: its range holds the intervals and the objective for these years, if there is one. */
function scaleOf(id, scores, years) {
  const goal = objectives().find((o) => o.metric === id && String(o.years) === String(years));
  const bound = goal && (goal.at_most ?? goal.at_least);
  const ends = [...scores.flatMap((s) => [s.value, s.low, s.high]), bound].filter(Number.isFinite);
  const { factor, unit } = scaleFor(largest(ends), unitOf(id));
  const [low, high] = [Math.min(...ends) / factor, Math.max(...ends) / factor];
  const pad = 0.07 * (high - low > 1e-6 * Math.abs(high) ? high - low : Math.abs(high) || 1);
  const range = [low - pad, high + pad];
  return {
    factor,
    range,
    title: scoreName(id, false) + (unit ? ` (${unit})` : ""),
    axis: axis({ range, automargin: false, tickformat: isShare(id) ? ",~%" : ",~r" }),
    bound: goal && bound / factor,
    beyond:
      goal && (goal.at_most === null ? [range[0], bound / factor] : [bound / factor, range[1]]),
  };
}

const bars = ({ value, low, high }, { factor }, color) => ({
  array: [(high - value) / factor],
  arrayminus: [(value - low) / factor],
  symmetric: false,
  color,
  thickness: 1.5,
  width: 0,
});

function draw(root) {
  const ids = [state.x || mainRisk(), state.y];
  const menus = [
    scoreChoice("x", t("tradeoff.x"), ids[0]),
    scoreChoice("y", t("tradeoff.y"), ids[1]),
  ];
  add(root, toolbar(stockChoice("tradeoff"), menus));
  // Unless the reader picks a period, it is the one that the objective across is judged on.
  const years = period() ?? objectives().find(({ metric }) => metric === ids[0])?.years ?? null;
  const points = rules()
    .map((one) => ({
      rule: one,
      scores: ids.map((id) => measure(one, shownStock(), id, { years })),
    }))
    .filter(({ scores }) => scores.every(({ value }) => Number.isFinite(value)));
  if (!points.length) return add(root, note(t("undefined")));
  const [across, up] = ids.map((id, i) =>
    scaleOf(
      id,
      points.map(({ scores }) => scores[i]),
      years,
    ),
  );
  const signs = ids.map((id) => metricOf(id).better);
  // A preview's first replicates must not put it on the front, nor push another rule off.
  const unbeaten = onFront(
    points.map(({ rule: one, scores }) =>
      scores.map(({ value }, i) => (isPartial(one) ? NaN : signs[i] * value)),
    ),
  );
  points.forEach((point, i) => {
    [point.x, point.y] = [point.scores[0].value / across.factor, point.scores[1].value / up.factor];
    point.best = signs.every(Boolean) && unbeaten[i];
  });
  const front = points.filter(({ best }) => best).sort((a, b) => a.x - b.x);
  const traces = points.map(({ rule: one, scores, x, y }) => ({
    x: [x],
    y: [y],
    mode: "markers",
    marker: marker(one),
    error_x: bars(scores[0], across, look(one).colour),
    error_y: bars(scores[1], up, look(one).colour),
    hoverinfo: "text",
    hovertext: [nameOf(one), ...ids.map((id, i) => `${scoreName(id)}: ${withError(id, scores[i])}`)]
      .map(plain)
      .join("<br>"),
  }));
  const line = {
    x: front.map(({ x }) => x),
    y: front.map(({ y }) => y),
    mode: "lines+markers",
    line: { color: FAINT, width: 1.5, dash: "dot" },
    marker: { symbol: "circle-open", size: 2 * traces[0].marker.size, color: FAINT },
    hoverinfo: "skip",
  };
  const tint = faded(LIMIT, 0.05);
  const shapes = [
    across.beyond && [box(...across.beyond, ...up.range, tint), rule("x", across.bound)],
    up.beyond && [box(...across.range, ...up.beyond, tint), rule("y", up.bound)],
  ].flatMap((pair) => pair ?? []);
  const place = frame(root, up.title, across.title, roomFor(points));
  // Labels are placed in this order until room runs out, and a live preview must keep its own.
  const named = [...front, ...points.filter(({ best }) => !best)].sort(
    (a, b) => Boolean(b.rule.ownLook) - Boolean(a.rule.ownLook),
  );
  plot(place, t("tradeoff.title"), [line, ...traces], {
    xaxis: { ...across.axis, nticks: place.clientWidth < 500 ? 4 : 8 },
    yaxis: up.axis,
    shapes,
    ...labelled(place, named, across.range, up.range, 5.2),
  });
  add(
    root,
    legend(
      rules(),
      front.length > 0 && key("front", t("tradeoff.front")),
      shapes.length > 0 && key("limit", t("tradeoff.bound")),
    ),
    note(
      t("matrix.period", { period: periodText(years) }),
      stocks().length > 1 && ` ${t("tradeoff.stock", { name: label(shownStock().name) })}`,
      !signs.every(Boolean) && ` ${t("tradeoff.no_front")}`,
    ),
  );
}

export default { id: "tradeoff", uses: [...SCORED, "stock", "x", "y", "allScores", "width"], draw };
