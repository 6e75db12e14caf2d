// NYISO's prices: how new they are, and how to get more.

import { canWrite } from "../connection.js";
import { h } from "../dom.js";
import { readOnly } from "../forms.js";
import { pricesPanel } from "../panels/prices.js";

export function pricesView() {
  const panel = canWrite() ? pricesPanel() : null;
  const body = panel ? h("section", { class: "card" }, panel.element) : readOnly();
  return {
    title: "Prices",
    element: h("div", { class: "stack narrow" }, h("h1", { tabindex: -1 }, "Prices"), body),
    show: () => panel?.show(),
    stop: () => panel?.stop(),
  };
}
