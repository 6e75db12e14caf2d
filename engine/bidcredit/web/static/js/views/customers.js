// Every customer that the token covers, the most stretched first.

import { h, patch } from "../dom.js";
import { BIDDING, OPERATING } from "../labels.js";
import { count, money } from "../money.js";
import { badge, empty, headroom, isShort, madeUp, marks, muted, pager, table, userText, utilisation } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, href, slice } from "../route.js";

const PAGE = 100;

const link = ({ customer }) => h("a", { href: href({ view: "customer", name: customer }) }, userText(customer));

const flags = (each) => [
  isShort(each.credit) && badge("bad", "short"),
  !each.credit && badge("", "no credit recorded"),
  marks(each),
];

const COLUMNS = [
  ["Customer", (each) => [link(each), " ", flags(each)]],
  ["Operating requirement", (each) => money(each.totals[OPERATING]), "number"],
  ["Bidding requirement", (each) => money(each.totals[BIDDING]), "number wide"],
  ["Credit posted", (each) => money(each.credit?.posted ?? null), "number wide"],
  ["Headroom", (each) => headroom(each.credit), "number"],
  ["Utilisation", (each) => utilisation(each.credit), "number"],
];

export function customersView() {
  const summary = h("span", { class: "row" });

  function render({ count: total, customers }) {
    patch(summary, muted(`${count(total)}, by utilisation`), madeUp(customers.map((each) => each.customer)));
    if (!total) return empty("No customers yet. Each appears here with its first event.");
    return [
      table("Customers", COLUMNS, customers, { key: (each) => each.customer, kind: "roomy" }),
      pager(currentRoute(), total, PAGE),
    ];
  }

  const list = new Region({ path: "customers", render, every: 2000, element: h("div", { class: "card stack" }) });
  const heading = h("div", { class: "row" }, h("h1", { tabindex: -1 }, "Customers"), summary);
  return {
    title: "Customers",
    element: h("div", { class: "stack" }, heading, list.element),
    show: (route) => list.show(slice(route, PAGE)),
    stop: () => list.stop(),
  };
}
