// A customer's figures as they stand.

import { may } from "./connection.js";
import { h } from "./dom.js";
import { BIDDING, OPERATING, STACKED, label } from "./labels.js";
import { difference, isZero, money } from "./money.js";
import { figures, headroom, isShort, marks, muted, note, swatch, table, utilisation } from "./parts.js";
import { within } from "./route.js";

export function headline(customer, route) {
  const { totals, credit, missing } = customer;
  const reserved = Object.entries(credit?.reserved ?? {}).map(([use, spare]) => `${label(use)} ${money(spare)}`);
  const pairs = [
    ["Operating requirement", money(totals[OPERATING])],
    ["Bidding requirement", money(totals[BIDDING])],
    ["Credit posted", credit ? money(credit.posted) : muted("None recorded")],
    ["Headroom", headroom(credit)],
    ["Utilisation", utilisation(credit)],
  ];
  return [
    h("div", { class: "card" }, figures(pairs)),
    isShort(credit) &&
      note(
        "bad",
        `Short by ${money(difference("0", credit.headroom))}.`,
        credit.utilisation_percent === null && " Part of the requirement has no credit that may cover it.",
      ),
    (customer.credit_warnings ?? []).map((each) => note("warn", each)),
    reserved.length > 0 && note("", `Allocated and unused, so not in the headroom: ${reserved.join(", ")}.`),
    marks(customer).some(Boolean) &&
      note(
        "",
        marks(customer),
        missing.length ? ` Missing: ${missing.join("; ")}. ` : " ",
        customer.estimated_positions > 0 && "Estimates come from public prices, by bidcredit's rules and not NYISO's. ",
        customer.overdue_positions > 0 &&
          `Overdue positions hold ${money(customer.overdue_amount)}: send their results, or their prices with estimates on. An hour-ahead bid always needs its results. `,
        may("GET /api/explain") && h("a", { href: within(route, { tab: "terms", total: "marked" }) }, "See these terms"),
      ),
  ];
}

// It is also the legend of the chart.
export function components({ totals }, route) {
  const link = (total) =>
    may("GET /api/explain")
      ? h("a", { href: within(route, { tab: "terms", total: total === OPERATING ? null : total }) }, label(total))
      : label(total);
  const held = STACKED.filter((total) => total !== BIDDING && !isZero(totals[total])).reverse();
  const columns = [
    ["Component", (total) => [swatch(total), link(total)]],
    ["Now", (total) => money(totals[total]), "number"],
  ];
  return table("Components", columns, [...held, OPERATING, BIDDING], {
    key: (total) => total,
    rowClass: (total) => total === OPERATING && "sum",
    kind: "components",
  });
}
