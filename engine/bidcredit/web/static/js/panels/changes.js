// The latest changes to a customer's totals.

import { h } from "../dom.js";
import { empty } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, within } from "../route.js";
import { changeTable, panelOf } from "./pieces.js";

const PAGE = 30;

function render({ changes, next }) {
  const route = currentRoute();
  const link = (text, before) => h("a", { href: within(route, { tab: "changes", before }), "data-key": text }, text);
  return [
    changes.length ? changeTable("Changes", changes, route) : empty(route.before ? "No older changes." : "No changes yet."),
    h("nav", { class: "row pager", "aria-label": "Pages" }, route.before && link("Newest"), next && link("Older", next)),
  ];
}

export function changesPanel(customer) {
  const region = new Region({ path: "history", render, gap: 1500 });
  return panelOf(region, (route) => ({ customer, before: route.before, limit: PAGE }));
}
