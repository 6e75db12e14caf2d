// Where a chart's ticks go. Floats are for geometry only.

import { DAY, HOUR, MINUTE, wall } from "../time.js";

const SHORT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
const STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
];

export function amountTicks(highest) {
  const top = Math.max(highest * 1.03, 1);
  const unit = 10 ** Math.floor(Math.log10(top / 5));
  const step = unit * [1, 2, 2.5, 5, 10].find((factor) => unit * factor * 5 >= top);
  const values = Array.from({ length: Math.ceil(top / step) + 1 }, (_, index) => index * step);
  return values.map((value) => ({ value, text: SHORT.format(value) }));
}

export function timeTicks(start, end, most) {
  const least = (end - start) / most;
  const step = STEPS.find((each) => each >= least) ?? Math.ceil(least / DAY) * DAY;
  const ticks = [];
  // Steps are counted on New York's wall clock, so that a day's tick is at its midnight all year.
  const offset = (time) => (wall(time).zone === "EDT" ? 4 : 5) * HOUR;
  for (let local = Math.ceil((start - offset(start)) / step) * step; ; local += step) {
    const time = local + offset(local + 4 * HOUR);
    if (time > end) return ticks;
    const { clock, shortDate, date } = wall(time);
    if (time < start || time === ticks.at(-1)?.time) continue;
    ticks.push({ time, text: end - start > 300 * DAY ? date : clock === "00:00" ? shortDate : clock });
  }
}
