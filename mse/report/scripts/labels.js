// Names beside points, placed so that none overlaps another. One with no room is left to the legend.

import { fontSize, plain } from "report/charts";
import { look } from "report/data";

const ruler = document.createElement("canvas").getContext("2d");
const SIDES = [
  [1, -1],
  [1, 1],
  [-1, -1],
  [-1, 1],
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
];

const overlap = (a, b) =>
  Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

/** A layout for `points` ({rule, x, y}, the first named first) within fixed ranges and margins. */
export function labelled(place, points, xRange, yRange, left) {
  const size = fontSize();
  const margin = { l: left * size, r: 1.5 * size, t: 10, b: 2.2 * size, autoexpand: false };
  const width = place.clientWidth - margin.l - margin.r;
  const height = place.clientHeight - margin.t - margin.b;
  const share = (value, [low, high]) => (value - low) / (high - low);
  const spots = points.map(({ x, y }) => ({
    x: width * share(x, xRange),
    y: height * (1 - share(y, yRange)),
    width: size,
    height: size,
  }));
  ruler.font = `${size}px ${getComputedStyle(place).fontFamily}`;
  // Among many points, only a leader line says whose name is whose.
  const gaps = points.length > 9 ? [1.6, 3] : [0.7, 1.8];
  const taken = [...spots];
  const fits = (box) =>
    Math.abs(box.x - width / 2) < (width - box.width) / 2 &&
    Math.abs(box.y - height / 2) < (height - box.height) / 2 &&
    !taken.some((other) => overlap(box, other));
  const annotations = points.flatMap(({ rule, x, y }, i) => {
    const text = { width: ruler.measureText(rule.name).width + 6, height: 1.25 * size };
    const boxes = gaps.flatMap((gap) =>
      SIDES.map(([across, down]) => ({
        ...text,
        far: gap > 1,
        x: spots[i].x + across * (text.width / 2 + gap * size),
        y: spots[i].y + down * (text.height / 2 + (across ? gap - 0.4 : gap) * size),
      })),
    );
    const box = boxes.find(fits);
    if (!box) return [];
    taken.push(box);
    const arrowcolor = box.far ? look(rule).colour : "rgba(0,0,0,0)";
    const [ax, ay] = [box.x - spots[i].x, box.y - spots[i].y];
    return {
      x,
      y,
      ax,
      ay,
      arrowcolor,
      arrowwidth: 1,
      standoff: size / 2,
      bgcolor: "rgba(255,255,255,0.7)",
      borderpad: 0,
      text: plain(rule.name),
    };
  });
  return { margin, annotations };
}
