// What the forms share: fields, the choice of a customer, and doing one thing at a time while it shows.

import { json } from "./api.js";
import { h, patch } from "./dom.js";
import { failed, muted, note } from "./parts.js";

const SHOW_SECONDS_FROM = 3;
let lists = 0;

export const field = (name, control, hint) =>
  h("div", { class: "field" }, h("label", {}, h("span", {}, name), control), hint && h("small", { class: "muted" }, hint));

export const options = (pairs) => pairs.map(([value, text]) => h("option", { value }, text));

export const readOnly = () =>
  note("", "Nothing can be entered here: the page shows a replayed log, or your token's role does not allow it.");

export const randomDigits = () => crypto.getRandomValues(new Uint32Array(1))[0].toString(16).padStart(8, "0");

// As people write dollars. A comma anywhere but between thousands may be a decimal point, so it is refused.
export function dollars(text) {
  const match = /^\$? ?((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d{1,2})?)$/.exec(text.trim());
  if (!match) throw new Error("Amount: write dollars and cents with no sign, such as 25,000 or 1,250.50.");
  return match[1].replaceAll(",", "");
}

// A box for a customer's name, which offers those that the desk knows and warns of one that it does not.
export function customerField(name, hint) {
  const list = h("datalist", { id: `customers-${++lists}` });
  const input = h("input", { list: list.id, autocomplete: "off", maxlength: 200 });
  const warning = h("small", { class: "warn", "aria-live": "polite" });
  const element = field(name, input, hint);
  let known = [];

  function warn() {
    const typed = input.value.trim();
    const isNew = typed && known.length > 0 && !known.includes(typed);
    warning.textContent = isNew ? "The desk has no customer of this name yet. Check the spelling and the capitals." : "";
  }

  async function load() {
    const { customers } = await json("customers", { limit: 1000 }).catch(() => ({ customers: [] }));
    known = customers.map((each) => each.customer);
    patch(
      list,
      known.map((value) => h("option", { value })),
    );
    warn();
    return known;
  }

  input.addEventListener("input", warn);
  element.append(warning, list);
  return { element, input, load, value: () => input.value.trim() };
}

export function working(text) {
  const [started, seconds] = [performance.now(), muted()];
  const element = h("p", { class: "working", role: "status" }, h("progress", { "aria-label": text }), text, seconds);
  seconds.ariaHidden = "true";
  const timer = setInterval(() => {
    const passed = Math.round((performance.now() - started) / 1000);
    if (!element.isConnected) clearInterval(timer);
    else if (passed >= SHOW_SECONDS_FROM) seconds.textContent = `${passed} s`;
  }, 1000);
  return element;
}

// Runs `act` with the controls locked, so that a second click does nothing. What it gives, or its error, is then shown.
export async function once(controls, outcome, text, act) {
  if (controls.disabled) return;
  const focused = document.activeElement;
  controls.disabled = true;
  outcome.replaceChildren(working(text));
  const shown = await act().catch(failed);
  controls.disabled = false;
  outcome.replaceChildren(...[shown].flat(Infinity).filter(Boolean));
  if (document.activeElement === document.body) focused.focus({ preventScroll: true });
}

// For buttons that are drawn again, which keep no listener of their own.
export function onAction(parent, action, act) {
  parent.addEventListener("click", (event) => {
    const button = event.target.closest(`button[data-action="${action}"]`);
    if (button) act(button.dataset, button);
  });
}
