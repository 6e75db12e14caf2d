// A part of the page that loads itself: one request at a time, and never more often than the server can bear.

import { json } from "./api.js";
import { isLive, setTrouble } from "./connection.js";
import { h, patch } from "./dom.js";
import { empty, failed } from "./parts.js";
import { token } from "./token.js";

const RETRY_MS = 3000;
// A slow answer buys the server this many times as long a rest.
const REST_FACTOR = 4;

export class Region {
  #options;
  #query = null;
  #data = null;
  #turn = 0;
  #timer;
  #busy = false;
  #wanted = false;
  #notBefore = 0;

  // `gap` is the least time between loads and `every` the time between polls, in milliseconds.
  // `waiting` gives what to show until each new question is answered, for one that may take long.
  constructor({ path, render, gap = 500, every = null, waiting = null, element = h("div", { class: "stack" }) }) {
    this.#options = { path, render, gap, every, waiting };
    this.element = element;
  }

  show(query) {
    if (JSON.stringify(query) === JSON.stringify(this.#query)) return this.#draw();
    this.stop();
    this.#query = query;
    this.element.setAttribute("aria-busy", "true");
    if (this.#options.waiting) this.element.replaceChildren(this.#options.waiting());
    else if (!this.element.hasChildNodes()) patch(this.element, empty("Loading…"));
    this.#load();
  }

  refresh() {
    this.#wanted = true;
    if (this.#query && !this.#busy) this.#loadIn(0);
  }

  stop() {
    this.#turn += 1;
    this.#query = this.#data = null;
    this.#busy = false;
    clearTimeout(this.#timer);
    setTrouble(this, null);
  }

  #draw() {
    if (this.#data) patch(this.element, this.#options.render(this.#data));
  }

  #loadIn(delay) {
    clearTimeout(this.#timer);
    const run = () => (document.hidden ? this.#loadIn(500) : this.#load());
    this.#timer = setTimeout(run, Math.max(delay, this.#notBefore - performance.now()));
  }

  async #load() {
    const { path, gap, every } = this.#options;
    const [turn, started, sent] = [this.#turn, performance.now(), token()];
    [this.#busy, this.#wanted] = [true, false];
    const { data, error } = await json(path, this.#query).then((data) => ({ data }), (error) => ({ error }));
    if (turn !== this.#turn) return;
    // Time spent at the token prompt is not the server's.
    const took = sent === token() ? performance.now() - started : 0;
    this.#busy = false;
    this.#notBefore = performance.now() + Math.max(gap, error ? 0 : Math.min(took * REST_FACTOR, 30_000));
    if (this.#wanted) this.#loadIn(0);
    else if (error?.isPassing) this.#loadIn(RETRY_MS);
    else if (every && isLive()) this.#loadIn(every);

    this.element.removeAttribute("aria-busy");
    setTrouble(this, error?.isPassing ? error.message : null);
    // Through a passing failure the last figures stay in view, under the banner that says how old they are.
    if (!error?.isPassing) this.#data = data;
    if (this.#data) this.#draw();
    else patch(this.element, failed(error));
  }
}
