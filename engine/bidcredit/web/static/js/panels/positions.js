// Open positions, by phase.

import { canSubmit } from "../access.js";
import { may } from "../connection.js";
import { h, onSubmit, patch } from "../dom.js";
import { PHASES, label } from "../labels.js";
import { count, money, quantity } from "../money.js";
import { badge, choices, empty, ownMarks, pager, table } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, slice, within } from "../route.js";
import { marketHour } from "../time.js";
import { bidLink, panelOf } from "./pieces.js";
import { withdrawButton, withdrawalPanel } from "./withdrawal.js";

const PAGE = 25;

const phaseOf = (route) => (PHASES.includes(route.phase) ? route.phase : null);

const pooled = ({ pooled_with: others }) =>
  others > 0 && badge("", `pooled with ${others}`, "The amount is that of the whole pool");

const columns = (route) => [
  ["Bid", (each) => [bidLink(route, each.bid_id, each.hour), " ", ownMarks(each), pooled(each)]],
  ["Hour", (each) => marketHour(each.hour), "tight"],
  ["Kind", (each) => label(each.kind ?? "–"), "wide"],
  ["Location", (each) => each.places.join(" → "), "wide"],
  ["Phase", (each) => label(each.phase), canSubmit() ? "tight wide" : "tight"],
  ["Bid MWh", (each) => quantity(each.bid_mwh), "number wide"],
  ["Scheduled", (each) => quantity(each.scheduled_mwh), "number wide"],
  ["Actual", (each) => quantity(each.actual_mwh), "number wide"],
  ["Requirement", (each) => money(each.amount), "number"],
  ...(canSubmit() ? [["", withdrawButton, "number"]] : []),
];

function phaseChoices(route, phases) {
  const chosen = phaseOf(route);
  const choice = (name, phase, number) => [`${name} ${count(number)}`, within(route, { phase }), phase === chosen];
  const offered = PHASES.filter((phase) => phases[phase] || phase === chosen);
  return choices("Phase", "chips", [
    choice("All", null, Object.values(phases).reduce((sum, number) => sum + number, 0)),
    ...offered.map((phase) => choice(label(phase), phase, phases[phase] ?? 0)),
  ]);
}

export function positionsPanel(customer) {
  const filters = h("div");
  const id = h("input", { "aria-label": "Bid ID", placeholder: "Bid ID, open or closed", required: true });
  const find = onSubmit(h("form", { class: "row" }, id, h("button", {}, "Find")), () => {
    location.hash = within(currentRoute(), { tab: "bid", bid: id.value });
  });

  function render({ count: total, phases, positions }) {
    const route = currentRoute();
    patch(filters, phaseChoices(route, phases));
    if (!total) return empty(phaseOf(route) ? "No open position is in this phase." : "No open positions.");
    const key = (each) => `${each.hour} ${each.bid_id}`;
    return [table("Positions", columns(route), positions, { key }), pager(route, total, PAGE)];
  }

  const region = new Region({ path: "positions", render, gap: 2000 });
  const top = h("div", { class: "row spread" }, filters, may("GET /api/explain") && find);
  const element = h("div", { class: "stack" }, top, withdrawalPanel(customer, region), region.element);
  return panelOf(region, (route) => ({ customer, phase: phaseOf(route), ...slice(route, PAGE) }), element);
}
