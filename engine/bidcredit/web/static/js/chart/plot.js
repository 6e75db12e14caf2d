// Draws totals as stacked steps, under the credit posted.

import { svg } from "../dom.js";
import { STACKED } from "../labels.js";
import { amountTicks, timeTicks } from "./scales.js";

const MARGIN = { left: 46, right: 6, top: 8, bottom: 20 };
const TICK_WIDTH = 84;

const amount = (point, total) => Number(point.totals[total] ?? 0);

export function plot(points, start, end, width, height) {
  const [left, right, floor] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const need = (point) => STACKED.reduce((sum, total) => sum + amount(point, total), 0);
  const levels = amountTicks(Math.max(...points.map((point) => Math.max(need(point), Number(point.credit_posted)))));
  const x = (time) => Math.round(left + ((Math.max(time, start) - start) / (end - start)) * (right - left));
  const y = (value) => (floor - (value / levels.at(-1).value) * (floor - MARGIN.top)).toFixed(1);
  const edges = [...points.map((point) => x(point.time)), right];

  // Each band is drawn down to the floor, the highest first, so that no seam shows between them.
  const tops = points.map(() => 0);
  const bands = STACKED.filter((total) => points.some((point) => amount(point, total))).map((total) => {
    const steps = points.map((point, index) => `V${y((tops[index] += amount(point, total)))}H${edges[index + 1]}`);
    return svg("path", { class: `area ${total}`, d: `M${edges[0]} ${floor}${steps.join("")}V${floor}Z` });
  });
  const credit = points.map(({ credit_posted: posted }, index) => {
    if (posted === null) return "";
    const joined = points[index - 1]?.credit_posted != null;
    return `${joined ? "V" : `M${edges[index]} `}${y(Number(posted))}H${edges[index + 1]}`;
  });

  const shapes = [
    levels.map(({ value, text }) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 6, y: y(value), dy: 4, "text-anchor": "end" }, text),
    ]),
    timeTicks(start, end, (right - left) / TICK_WIDTH).map(({ time, text }) => [
      svg("line", { class: "grid", x1: x(time), x2: x(time), y1: MARGIN.top, y2: floor + 4 }),
      x(time) < width - 22 && svg("text", { x: x(time), y: height - 4, "text-anchor": "middle" }, text),
    ]),
    bands.reverse(),
    svg("path", { class: "credit", d: credit.join("") }),
  ];
  return { shapes, edges, top: MARGIN.top, floor };
}
