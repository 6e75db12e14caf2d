// One customer: its figures, its chart and one panel of detail.

import { Chart, RANGES } from "../chart/chart.js";
import { isLive, may } from "../connection.js";
import { h, patch } from "../dom.js";
import { components, headline } from "../headline.js";
import { bidPanel } from "../panels/bid.js";
import { changesPanel } from "../panels/changes.js";
import { movementPanel } from "../panels/movement.js";
import { positionsPanel } from "../panels/positions.js";
import { termsPanel } from "../panels/terms.js";
import { whatIfPanel } from "../panels/whatif.js";
import { choices, madeUp, muted, swatch, userText } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, href, within } from "../route.js";
import { follow, followCredit } from "../stream.js";

const TABS = [
  ["positions", "Positions", positionsPanel, "GET /api/positions"],
  ["terms", "Terms", termsPanel, "GET /api/explain"],
  ["changes", "Changes", changesPanel, "GET /api/history"],
  ["explain", "Explain", movementPanel, "GET /api/explain-change"],
  ["what-if", "What if", whatIfPanel, "POST /api/check"],
];

function chartHeading(route) {
  const chosen = RANGES.has(route.range) ? route.range : "all";
  const ranges = [...RANGES].map(([range, { text }]) => [text, href({ ...route, range }), range === chosen]);
  return [
    h("div", { class: "row" }, h("h2", {}, "Requirement over time"), muted(swatch("credit"), "Credit posted")),
    choices("Chart range", "chips", ranges),
  ];
}

export function customerView({ name = "" }) {
  const offered = TABS.filter(([, , , route]) => may(route));
  const hasChart = may("GET /api/timeline");
  // Panels are kept while the customer is, so that what was typed into one survives a look at another.
  const panels = new Map(offered.map(([tab, , make]) => [tab, make(name)]));
  if (may("GET /api/explain")) panels.set("bid", bidPanel(name));
  const chart = new Chart();
  const [chartTop, tabs] = [h("div", { class: "row spread" }), h("div")];
  const legend = h("section", { class: "card" });
  const holder = h("div", { class: "panel", tabindex: -1 });
  // The name is repeated because the heading scrolls out of view.
  const whose = h("span", { class: "muted wide whose", "aria-hidden": "true" }, name);
  const details = h("section", { class: "card stack details" }, tabs, whose, holder);
  const overview = h("div", { class: hasChart ? "overview" : "stack" }, hasChart && h("section", { class: "card history" }, chartTop, chart.element), legend);
  const body = h("div", { class: "stack", hidden: true }, overview, details);
  let panel = null;
  let standing = null;
  let unfollow = null;
  let unfollowCredit = null;

  const timeline = new Region({ path: "timeline", render: ({ points }) => chart.setPoints(points), gap: 1000, every: 5000 });
  chartTop.after(timeline.element);
  const totals = new Region({ path: "totals", render: renderTotals, every: 2000 });

  function renderTotals(customer) {
    const before = standing;
    standing = JSON.stringify(customer);
    patch(legend, components(customer, currentRoute()));
    chart.setCredit(customer.credit?.posted ?? null);
    // The rest waits until the customer is known to exist, so that a wrong name gives one error and not four.
    if (before === null) begin();
    else if (before !== standing) refreshRest();
    return headline(customer, currentRoute());
  }

  function begin() {
    body.hidden = false;
    if (hasChart) timeline.show({ customer: name });
    showDetail(currentRoute());
    if (!isLive() || !may("GET /api/stream")) return;
    unfollowCredit = followCredit(name, () => totals.refresh());
    unfollow = follow(name, () => {
      totals.refresh();
      panel.refresh?.();
    });
  }

  function refreshRest() {
    timeline.refresh();
    panel.refresh?.();
  }

  function showDetail(route) {
    const tab = panels.has(route.tab) ? route.tab : "positions";
    const lit = tab === "bid" ? "positions" : tab;
    const [previous, from] = [panel, document.activeElement];
    const isDrilling = previous && !tabs.contains(from) && !chartTop.contains(from);
    patch(chartTop, chartHeading(route));
    chart.setRange(route.range);
    patch(tabs, choices("Details", "tabs", offered.map(([id, text]) => [text, within(route, { tab: id }), id === lit])));
    panel = panels.get(tab);
    if (panel !== previous) {
      previous?.stop();
      holder.replaceChildren(panel.element);
    }
    panel.show(route);
    if (isDrilling && !holder.contains(from)) holder.focus({ preventScroll: true });
    if (isDrilling || (!previous && route.tab)) details.scrollIntoView({ block: holder.contains(from) ? "nearest" : "start" });
  }

  const heading = h("div", { class: "row" }, h("h1", { tabindex: -1 }, userText(name)), madeUp([name]));
  return {
    title: name,
    element: h("div", { class: "stack" }, heading, totals.element, body),
    show(route) {
      if (standing !== null) showDetail(route);
      totals.show({ customer: name });
    },
    stop() {
      for (const each of [totals, timeline, chart, panel]) each?.stop();
      unfollow?.();
      unfollowCredit?.();
    },
  };
}
