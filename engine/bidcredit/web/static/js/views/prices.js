// NYISO's prices: how new they are, and how to get more.

import { h } from "../dom.js";
import { pricesPanel } from "../panels/prices.js";

export const pricesView = () => ({
  title: "Prices",
  element: h(
    "div",
    { class: "stack narrow" },
    h("h1", { tabindex: -1 }, "Prices"),
    h("section", { class: "card" }, pricesPanel()),
  ),
  show() {},
  stop() {},
});
