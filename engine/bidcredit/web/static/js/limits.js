// Limits and halts, in words.

import { h } from "./dom.js";
import { money, quantity } from "./money.js";
import { note, userText } from "./parts.js";

// Each is [field, heading, what it bounds, how it is written].
export const LIMITS = [
  ["max_requirement", "Requirement, in dollars", "With every pending bid counted.", (each) => `$${money(each)}`],
  ["max_utilisation_percent", "Share of the credit, in percent", "Of all the customer's credit.", (each) => `${quantity(each)}% of credit`],
  ["max_bid_mw", "MW in one bid", "In any one hour.", (each) => `${quantity(each)} MW a bid`],
  ["max_location_mw", "MW at one location", "All bids in an hour, whichever way.", (each) => `${quantity(each)} MW a location`],
];

export const inWords = (limits) =>
  LIMITS.filter(([name]) => limits[name] !== null)
    .map(([name, , , written]) => written(limits[name]))
    .join("; ");

export const whoseName = (customer, subAccount) => (subAccount ? ["The sub-account ", userText(subAccount)] : userText(customer));

// The customer's come first, under the empty name.
export const everyLimit = (report) => [
  ["", report.limits],
  ...Object.entries(report.sub_accounts).map(([name, each]) => [name, each.limits]),
];

export const haltNotes = (report) =>
  everyLimit(report)
    .filter(([, limits]) => limits.halted)
    .map(([name, { halt_reason: reason }]) =>
      note(
        "bad",
        h("strong", {}, whoseName(report.customer, name), " is halted."),
        " Only cuts and withdrawals are accepted.",
        reason && h("span", { class: "reason" }, "The reason given: ", userText(reason)),
      ),
    );
