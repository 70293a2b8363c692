// Stock size and fishing pressure, each over its reference point.

import {
  FAINT,
  axis,
  box,
  faded,
  fontSize,
  frame,
  largest,
  marker,
  plain,
  plot,
} from "report/charts";
import { look, msyIsBelowLimit, study } from "report/data";
import { add, caseChoice, choice, el, legend, note, stockChoice, toolbar } from "report/dom";
import { labelled, roomFor } from "report/labels";
import { DRAWN, drawnCase, period, rules, seriesOf, shownStock } from "report/selection";
import { state } from "report/state";
import { nameOf, number, t } from "report/words";

const MOST_WITH_BARS = 9;
// A collapsed stock's F would flatten every other rule against the axis.
const HIGHEST = 5;
const QUADRANTS = [
  ["both", "pressure"],
  ["low", "healthy"],
];

function tracesOf({ rule, stock, fishing, x, y, f }) {
  const { colour, dash } = look(rule);
  const crowded = rules().length > MOST_WITH_BARS;
  const bars = (quantiles, median) => ({
    array: [quantiles[3].at(-1) - median],
    arrayminus: [median - quantiles[1].at(-1)],
    symmetric: false,
    visible: !crowded,
    color: faded(colour, 0.6),
    thickness: 1,
    width: 0,
  });
  return [
    {
      x: stock[2],
      y: fishing[2],
      mode: "lines",
      line: crowded ? { color: faded(colour, 0.3), width: 1 } : { color: colour, dash, width: 1.5 },
      hoverinfo: "skip",
    },
    {
      x: [x],
      y: [y],
      mode: "markers",
      marker: marker(rule, fontSize()),
      error_x: bars(stock, x),
      error_y: bars(
        fishing.map((row) => row.map((value) => Math.min(HIGHEST, value))),
        y,
      ),
      cliponaxis: false,
      hoverinfo: "text",
      hovertext: plain(
        t("kobe.hover", { name: nameOf(rule), stock: number(x), fishing: number(f) }),
      ),
    },
  ];
}

function draw(root) {
  const options = ["msy", "target"].map((points) => [points, t(`kobe.${points}`)]);
  add(
    root,
    toolbar(
      stockChoice("kobe"),
      caseChoice("kobe"),
      choice("kobe", t("kobe.against"), options, state.kobe),
    ),
  );
  if (state.kobe === "msy" && msyIsBelowLimit(shownStock(), drawnCase()))
    add(root, el("p", { class: "note warning" }, t("kobe.lax")));
  const { first_year: start, last_year: end } = drawnCase();
  const [first, last] = period() ?? [start, end];
  const within = (quantiles) =>
    quantiles.map((values) => values.slice(first - start, last - start + 1));
  const tracks = rules()
    .map((rule) => {
      const whole = seriesOf(rule).kobe[state.kobe];
      const [stock, fishing] = [within(whole.stock), within(whole.fishing)];
      return { rule, stock, fishing, x: stock[2].at(-1), f: fishing[2].at(-1) };
    })
    .filter(({ x, f }) => x !== null && f !== null)
    .map((track) => ({ ...track, y: Math.min(HIGHEST, track.f) }));
  if (!tracks.length) return add(root, note(t("kobe.missing")));
  const reach = (part) =>
    Math.max(2, 1.06 * largest(tracks.map((one) => [one[part][2], one[part][3].at(-1)])));
  const [right, top] = [reach("stock"), Math.min(HIGHEST, reach("fishing"))];
  const [columns, rows] = [
    [
      [0, 1],
      [1, right],
    ],
    [
      [1, top],
      [0, 1],
    ],
  ];
  const shapes = rows.flatMap((ys, i) =>
    columns.map((xs, j) => box(...xs, ...ys, study.looks.kobe[i][j])),
  );
  const place = frame(root, t(`kobe.y.${state.kobe}`), t(`kobe.x.${state.kobe}`), roomFor(tracks));
  const plainAxis = (high) =>
    axis({ range: [0, high], showgrid: false, automargin: false, linecolor: FAINT, nticks: 10 });
  plot(place, t("kobe.title"), tracks.flatMap(tracesOf), {
    xaxis: plainAxis(right),
    yaxis: plainAxis(top),
    shapes,
    ...labelled(place, tracks, [0, right], [0, top], 3),
  });
  const keys = QUADRANTS.flatMap((names, i) =>
    names.map((name, j) => {
      const patch = el("span", {
        class: "key patch",
        style: `background:${study.looks.kobe[i][j]}`,
      });
      return el("span", { class: "rule" }, patch, `${t(`kobe.${name}`)}: ${t(`quadrant.${name}`)}`);
    }),
  );
  add(
    root,
    legend([], ...keys),
    legend(rules()),
    note(
      t("kobe.note", { first: String(first), last: String(last) }),
      rules().length <= MOST_WITH_BARS && ` ${t("kobe.bars")}`,
      tracks.some(({ f }) => f > HIGHEST) && ` ${t("kobe.beyond")}`,
    ),
  );
}

export default { id: "kobe", fold: "technical", uses: [...DRAWN, "period", "kobe"], draw };
