// Where a trader checks bids and submits them to the gate.

import { canWrite } from "../connection.js";
import { h } from "../dom.js";
import { headline } from "../headline.js";
import { whatIfPanel } from "../panels/whatif.js";
import { viewOfOne } from "../panels/whose.js";
import { muted } from "../parts.js";
import { Region } from "../region.js";
import { href } from "../route.js";

// They are kept, so that a batch and its verdict survive a look at another view.
const panels = new Map();

function formOf(name) {
  if (!panels.has(name)) panels.set(name, whatIfPanel(name));
  const [panel, route] = [panels.get(name), { view: "customer", name }];
  const totals = new Region({ path: "totals", render: (each) => headline(each, route), every: 2000 });
  const elsewhere = muted(
    "To withdraw a bid, see ",
    h("a", { href: href({ ...route, tab: "positions" }) }, "the positions"),
    ". ",
    canWrite("bid_submitted") && ["Bids that NYISO already has need no verdict: record them under ", h("a", { href: href({ view: "bids" }) }, "Add bids"), "."],
  );
  totals.show({ customer: name });
  panel.show();
  return {
    elements: [totals.element, h("section", { class: "card" }, panel.element), elsewhere],
    stop: () => [totals, panel].forEach((each) => each.stop()),
  };
}

export const submitView = () =>
  viewOfOne("Submit bids", formOf, "No customer has credit on record yet, so the gate would accept nothing.");
