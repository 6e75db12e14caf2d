// One bid: its terms, its facts and what it has done to the totals.

import { h } from "../dom.js";
import { muted, table, userText } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, within } from "../route.js";
import { marketHour, toSecond } from "../time.js";
import { changeTable, panelOf, term } from "./pieces.js";

const MOST_CHANGES = 100;

const FACTS = [
  ["As of", (fact) => toSecond(fact.at), "tight"],
  ["Hour", (fact) => marketHour(fact.hour), "tight"],
  ["Fact", (fact) => fact.what],
  ["Revision", (fact) => String(fact.revision), "number wide"],
];

function render({ bid_id: bid, terms, bidding_terms: bidding, facts, history }) {
  const route = currentRoute();
  const every = [...terms, ...bidding];
  const latest = history.slice(-MOST_CHANGES).reverse();
  return [
    h(
      "div",
      { class: "row" },
      h("h2", {}, "Bid ", userText(bid)),
      muted(route.hour ? marketHour(facts[0].hour) : "Every hour"),
      route.hour && h("a", { href: within(route, { tab: "bid", bid }) }, "Every hour of this bid"),
    ),
    h("section", {}, every.length ? every.map((each) => term(each, route)) : muted("It needs no credit now.")),
    h("h3", {}, "Facts"),
    table("Facts", FACTS, facts),
    h("h3", {}, history.length > latest.length ? `History: the latest ${latest.length} changes` : "History"),
    latest.length ? changeTable("History", latest) : muted("None of the recent changes to a total is this bid's."),
  ];
}

export function bidPanel(customer) {
  const region = new Region({ path: "explain", render, gap: 4000 });
  return panelOf(region, (route) => ({ customer, bid_id: route.bid || " ", hour: route.hour }));
}
