// The choice of one customer, for a view that shows one at a time.

import { h, patch } from "../dom.js";
import { options } from "../forms.js";
import { empty, madeUp, userText } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, href } from "../route.js";

// `onChoice` hears the name, or null while there is no customer. Unless the address names one, it is the most stretched.
export function whosePanel(onChoice) {
  const select = h("select", { "aria-label": "Customer", hidden: true });
  let chosen;
  let first = null;

  function render({ customers }) {
    const names = customers.map((each) => each.customer);
    if (!names.includes(first)) first = names[0] ?? null;
    const name = currentRoute().name ?? first;
    const offered = [...new Set([...names, name ?? ""])].filter(Boolean).sort();
    patch(select, options(offered.map((each) => [each, each])));
    select.value = name;
    select.hidden = offered.length < 2;
    if (name !== chosen) onChoice((chosen = name));
  }

  const list = new Region({ path: "customers", render, every: 5000, element: h("div") });
  select.addEventListener("change", () => (location.hash = href({ ...currentRoute(), name: select.value })));
  return {
    element: h("div", {}, select, list.element),
    show: () => list.show({ limit: 1000 }),
    refresh: () => list.refresh(),
    stop: () => list.stop(),
  };
}

// A whole view of one customer. `partsOf` gives its `elements` and how to `stop` them.
export function viewOfOne(title, partsOf, nobody) {
  const [body, named] = [h("div", { class: "stack" }), h("span", { class: "row" })];
  let shown = null;

  const whose = whosePanel((name) => {
    shown?.stop();
    shown = name === null ? null : partsOf(name);
    patch(named, name !== null && [h("strong", {}, userText(name)), madeUp([name])]);
    body.replaceChildren(...(shown?.elements ?? [empty(nobody)]));
  });
  const heading = h("div", { class: "row" }, h("h1", { tabindex: -1 }, title), named, whose.element);
  return {
    title,
    element: h("div", { class: "stack narrow" }, heading, body),
    show: () => whose.show(),
    stop: () => [whose, shown].forEach((each) => each?.stop()),
  };
}
