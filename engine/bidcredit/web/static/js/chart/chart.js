// The requirement over time, with a readout that follows the pointer or the arrow keys.

import { now } from "../connection.js";
import { h, patch, svg } from "../dom.js";
import { BIDDING, OPERATING, STACKED, label } from "../labels.js";
import { money } from "../money.js";
import { empty, swatch } from "../parts.js";
import { DAY, HOUR, MINUTE, toSecond } from "../time.js";
import { plot } from "./plot.js";

export const RANGES = new Map([
  ["15m", { text: "15 min", span: 15 * MINUTE }],
  ["6h", { text: "6 h", span: 6 * HOUR }],
  ["1d", { text: "1 day", span: DAY }],
  ["7d", { text: "7 days", span: 7 * DAY }],
  ["all", { text: "All", span: Infinity }],
]);

const MOVES = { ArrowLeft: -1, ArrowRight: 1, PageUp: 20, PageDown: -20, Home: -Infinity, End: Infinity };

function readings({ totals, credit_posted: posted }) {
  const held = STACKED.filter((total) => total !== BIDDING && total in totals).reverse();
  const rows = [...held, OPERATING, BIDDING].map((total) => [total, label(total), money(totals[total])]);
  return [...rows, ["credit", "Credit posted", money(posted)]];
}

export class Chart {
  element = h("div", {
    class: "chart",
    tabindex: 0,
    role: "slider",
    "aria-label": "Requirement over time. The arrow keys step through its changes.",
    "aria-valuemin": 0,
  });

  #resizing = new ResizeObserver(() => this.#draw());
  #all = null;
  #credit = null;
  #span = Infinity;
  #points = [];
  #layout = null;
  // A time and not an index, so that the readout stays put as points come and go.
  #cursor = null;
  #pointerX = null;

  constructor() {
    const on = (type, act) => this.element.addEventListener(type, act);
    this.#resizing.observe(this.element);
    on("pointermove", (event) => this.#point(event));
    on("pointerdown", (event) => this.#point(event));
    on("pointerleave", (event) => event.pointerType === "mouse" && this.#moveTo(null));
    on("focus", () => this.#cursor === null && this.#moveTo(Infinity));
    on("blur", () => this.#moveTo(null));
    on("keydown", (event) => this.#press(event));
  }

  setPoints(points) {
    this.#all = points.map((point) => ({ ...point, time: Date.parse(point.at) }));
    this.#draw();
  }

  setCredit(posted) {
    if (posted === this.#credit) return;
    this.#credit = posted;
    this.#draw();
  }

  setRange(range) {
    this.#span = RANGES.get(range)?.span ?? Infinity;
    this.#draw();
  }

  stop() {
    this.#resizing.disconnect();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!this.#all || !width) return;
    if (!this.#all.length) return patch(this.element, empty("The requirement has not moved from zero."));
    const [first, last] = [this.#all[0], this.#all.at(-1)];
    const covered = Math.max(last.time - first.time, HOUR);
    // A history that ended long ago would be squeezed against the left edge by the quiet since.
    const isOld = this.#span === Infinity && now() - last.time > covered;
    const present = isOld ? last.time : Math.max(now(), last.time);
    const start = this.#span === Infinity ? Math.min(first.time, present - MINUTE) : present - this.#span;
    const end = present + (present - start) / 50;
    this.#points = this.#all.slice(Math.max(this.#all.findLastIndex((point) => point.time <= start), 0));
    // The timeline learns of new credit only with the next change to a total.
    if (last.credit_posted !== this.#credit) {
      this.#points.push({ ...last, time: present + 1, at: now(), credit_posted: this.#credit });
    }
    this.#layout = { ...plot(this.#points, start, end, width, height), width, height };
    const { shapes } = this.#layout;
    patch(this.element, svg("svg", { width, height, "aria-hidden": "true" }, shapes, svg("g")), h("div"));
    this.#drawReadout();
  }

  #index() {
    return Math.max(this.#points.findLastIndex((point) => point.time <= (this.#cursor ?? Infinity)), 0);
  }

  #drawReadout() {
    const { edges, top, floor, width } = this.#layout;
    const index = this.#index();
    const point = this.#points[index];
    const rows = readings(point);
    const spoken = [toSecond(point.at), ...rows.map(([, name, value]) => `${name} ${value}`)].join(", ");
    Object.assign(this.element, { ariaValueMax: this.#points.length - 1, ariaValueNow: index, ariaValueText: spoken });
    const [isShown, x] = [this.#cursor !== null, this.#pointerX ?? edges[index]];
    const lines = rows.map(([total, name, value]) =>
      h("div", { class: "row spread" }, h("span", {}, swatch(total), name), value),
    );
    const side = x > width / 2 ? "left" : "right";
    const readout = h("div", { class: `readout ${side}` }, h("strong", {}, toSecond(point.at)), lines);
    patch(this.element.querySelector("g"), isShown && svg("line", { class: "cursor", x1: x, x2: x, y1: top, y2: floor }));
    patch(this.element.lastChild, isShown && readout);
  }

  #moveTo(time, pointerX = null) {
    [this.#cursor, this.#pointerX] = [time, pointerX];
    if (this.#layout) this.#drawReadout();
  }

  #point(event) {
    if (!this.#layout) return;
    const x = event.clientX - this.element.getBoundingClientRect().left;
    const { edges } = this.#layout;
    const index = this.#points.findLastIndex((_, each) => edges[each] <= x);
    this.#moveTo(this.#points[Math.max(index, 0)].time, Math.min(Math.max(x, edges[0]), edges.at(-1)));
  }

  #press(event) {
    if (event.key === "Escape") this.#moveTo(null);
    if (!this.#layout || !(event.key in MOVES) || event.altKey || event.metaKey) return;
    event.preventDefault();
    const index = Math.min(Math.max(this.#index() + MOVES[event.key], 0), this.#points.length - 1);
    this.#moveTo(this.#points[index].time);
  }
}
