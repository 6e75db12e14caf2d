// A customer's call for collateral, and what it could take back.

import { h } from "../dom.js";
import { label } from "../labels.js";
import { isZero, money } from "../money.js";
import { badge, figures, muted, note, userText } from "../parts.js";
import { Region } from "../region.js";
import { toMinute } from "../time.js";

function causeOf(cause) {
  const name = cause.bid_id ?? cause.credit_id ?? cause.payment_id ?? cause.tcc_id ?? cause.charge_id ?? cause.month;
  return [label(cause.type), name && [" ", userText(name)]];
}

function state({ call, reasons }) {
  if (call) return badge("bad", call.overdue ? "Call overdue" : "Call open");
  return reasons.length ? badge("warn", "Not known") : badge("", "No call");
}

function render(standing, shownElsewhere) {
  const { call, withdrawable: free, pending, virtual_losses: losses, reasons } = standing;
  const pairs = [
    call && ["Called for", h("span", { class: "bad" }, money(call.amount))],
    call && ["Due by", toMinute(call.due_at)],
    call && ["Cause", causeOf(call.cause)],
    ["Could be taken back now", free ? money(free.now) : muted("Not known")],
    !isZero(pending) && ["Pending bids, not yet counted", money(pending)],
    free && free.after_pending !== free.now && ["Safe to take back, given the bids made", money(free.after_pending)],
    losses && !isZero(losses.owed) && ["Unpaid virtual losses", money(losses.owed)],
  ];
  return [
    h("div", { class: "row" }, h("h2", {}, "Calls and collateral"), state(standing)),
    figures(pairs.filter(Boolean)),
    standing.warnings.filter((each) => !shownElsewhere().includes(each)).map((each) => note("warn", each)),
    reasons.map((each) => note("bad", each.replace(/ See `.*/, ""))),
    muted("Calls are bidcredit's estimate, from NYISO's rules as we know them. NYISO's own notice is what binds."),
  ];
}

// `shownElsewhere` gives the warnings that the page has already.
export const callsPanel = (shownElsewhere) =>
  new Region({
    path: "calls",
    render: (standing) => render(standing, shownElsewhere),
    every: 10_000,
    element: h("section", { class: "card stack calls", "aria-label": "Calls and collateral" }),
  });
