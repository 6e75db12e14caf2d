// What has changed since yesterday, and why.

import { h, patch } from "../dom.js";
import { working } from "../forms.js";
import { BIDDING, OPERATING, label } from "../labels.js";
import { cents, difference, money, signed, some } from "../money.js";
import { choices, mark, note, table, userText } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, href } from "../route.js";
import { MINUTE, toMinute } from "../time.js";

const SPANS = new Map([
  ["1", "yesterday"],
  ["3", "three days ago"],
  ["7", "a week ago"],
]);

const spanOf = (route) => (SPANS.has(route.days) ? route.days : "1");

function moved(name, before, after) {
  const change = cents(after) - cents(before);
  if (change === 0n) return `The ${name} is $${money(after)}, as it was.`;
  const by = money(change > 0n ? difference(after, before) : difference(before, after));
  return `The ${name} has ${change > 0n ? "risen" : "fallen"} by $${by}, from $${money(before)} to $${money(after)}.`;
}

function why({ what, totals, positions, estimated }) {
  const parts = Object.entries(totals).map(
    ([total, amount], _, all) => `${label(total)}${all.length > 1 ? ` ${signed(amount)}` : ""}`,
  );
  const detail = [positions > 0 && `From ${some(positions, "position")}`, ...parts].filter(Boolean).join(" · ");
  return [what, " ", mark(estimated && "estimated"), h("div", { class: "muted" }, detail)];
}

export function sincePanel(name) {
  const top = h("div", { class: "row spread" });

  function render({ start, end, before, after, reasons, credits, missing, by_entry: byEntry }) {
    const rows = [
      { text: `At ${toMinute(start)}`, amount: money(before[OPERATING]), isSum: true },
      ...reasons.map((each) => ({ text: why(each), amount: signed(each.amount) })),
      { text: `At ${toMinute(end)}`, amount: money(after[OPERATING]), isSum: true },
    ];
    const columns = [
      ["Operating requirement", (row) => row.text],
      ["Dollars", (row) => row.amount, "number"],
    ];
    const [from, to] = [start, Date.parse(end) + MINUTE].map(toMinute);
    return [
      h("p", {}, moved("requirement", before[OPERATING], after[OPERATING])),
      missing.length > 0 && note("warn", `One of these figures may be too low. Missing: ${missing.join("; ")}.`),
      reasons.length > 0 && table("Why it changed", columns, rows, { rowClass: (row) => row.isSum && "sum", kind: "roomy" }),
      before[BIDDING] !== after[BIDDING] && h("p", {}, moved("requirement for auctions", before[BIDDING], after[BIDDING])),
      credits.map(([id, amount]) => h("p", {}, "The credit ", userText(id), ` was set to $${money(amount)}.`)),
      h(
        "p",
        { class: "muted" },
        byEntry
          ? "Your bids and payments count from when they were entered. "
          : "Each event counts from its own date, however late it came. ",
        h("a", { href: href({ view: "customer", name, tab: "explain", from, to }) }, "See each step, by its own date"),
      ),
    ];
  }

  // It replays the customer's history, so it runs again only seldom, or when the totals have moved.
  const region = new Region({
    path: "page/since",
    render,
    gap: 3000,
    every: 15 * MINUTE,
    waiting: () => working("Going through the book's history…"),
  });
  return {
    element: h("section", { class: "card stack" }, top, region.element),
    show() {
      const [route, days] = [currentRoute(), spanOf(currentRoute())];
      const spans = [...SPANS.keys()].map((each) => [
        some(Number(each), "day"),
        href({ ...route, days: each }),
        each === days,
      ]);
      patch(top, h("h2", { class: "lead" }, `Since ${SPANS.get(days)}`), choices("How far back", "chips", spans));
      region.show({ customer: name, days });
    },
    refresh: () => region.refresh(),
    stop: () => region.stop(),
  };
}
