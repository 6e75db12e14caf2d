// What the gate said to a batch, or that it has not said.

import { h } from "../dom.js";
import { cents, count, money, quantity, signed, some } from "../money.js";
import { badge, figures, muted, note, table, userText } from "../parts.js";
import { marketHour, toSecond } from "../time.js";

const MOST_ROWS = 500;

const isWithdrawal = (row) => row.type === "bid_withdrawn";

function outcome({ outcome: word, customer }, rows) {
  const booked = rows.filter((row) => row.accepted);
  const whose = [" for ", userText(customer), "."];
  if (word === "refused") return note("bad lead", h("strong", {}, "Refused."), " Nothing was booked", whose);
  if (word === "partly_accepted") {
    const part = ` Booked ${count(booked.length)} of ${some(rows.length, "row")}`;
    return note("warn lead", h("strong", {}, "Refused in part."), part, whose);
  }
  const withdrawn = booked.filter(isWithdrawal).length;
  const done = [
    booked.length > withdrawn && `Booked ${some(booked.length - withdrawn, "bid")}`,
    withdrawn > 0 && `${booked.length > withdrawn ? "withdrew" : "Withdrew"} ${some(withdrawn, "bid")}`,
  ];
  return note("good lead", h("strong", {}, "Accepted."), ` ${done.filter(Boolean).join(" and ")}`, whose);
}

function refusal({ code, rule, message, shortfall, excess_mw: excess, row }, rows) {
  const bid = rows[row];
  const size = shortfall ? `$${money(shortfall)} ${code.startsWith("insufficient") ? "short" : "over"}` : excess && `${quantity(excess)} MW over`;
  return h(
    "li",
    {},
    h("div", { class: "row" }, size && h("strong", {}, size), badge("bad", code), bid && h("span", {}, userText(bid.bid_id), `, ${marketHour(bid.hour)}`)),
    h("p", {}, aboutTheSheet(message)),
    h("p", { class: "muted" }, `The rule: ${rule}`),
  );
}

function fate(row, { fitting_mwh: sizes = {}, replaced_mwh: replaced = {} }) {
  const old = replaced[row.row] && `a bid of ${quantity(replaced[row.row])} MWh`;
  if (row.accepted) return [badge("good", isWithdrawal(row) ? "withdrawn" : "booked"), old && ` It replaced ${old}`];
  if (row.fits) return [badge("", "not booked"), " Would fit", old && `, in place of ${old}`];
  return [badge("bad", "refused"), sizes[row.row] && ` ${quantity(sizes[row.row])} MWh would fit`];
}

function rowTable(verdict, rows) {
  const columns = [
    ["Line", (row) => String(row.source.line), "wide"],
    ["Bid", (row) => userText(row.bid_id)],
    ["Hour", (row) => marketHour(row.hour), "tight"],
    ["Verdict", (row) => fate(row, verdict)],
  ];
  const isLong = rows.length > MOST_ROWS;
  const shown = isLong ? rows.toSorted((one, other) => one.fits - other.fits).slice(0, MOST_ROWS) : rows;
  return [
    table("Verdict by row", columns, shown),
    isLong && muted(`${MOST_ROWS} of ${count(rows.length)} rows, with any that do not fit first.`),
  ];
}

// The cost leaves out such a term, or such a row.
const UNCOSTED = ["unpriced", "market_closed", "unknown_bid", "ambiguous_bid", "position_changed", "other_sub_account"];

// The server calls a sheet "request".
const aboutTheSheet = (text) => text.replace(/^request line/, "Line").replace(/^request\b/, "The sheet");

function costs({ outcome: word, refusals = [], cost, eventual_cost: eventualCost, headroom, eventual_headroom: eventualHeadroom }) {
  const whole = refusals.some(({ code }) => UNCOSTED.includes(code)) ? "What could be priced" : "The whole batch";
  const room = (amount) => h("span", { class: cents(amount) < 0n && "bad" }, money(amount));
  const later = [
    ["Cost once every bid counts", signed(eventualCost)],
    ["Headroom then", room(eventualHeadroom)],
  ];
  return figures([
    [word === "accepted" ? "Cost" : `${whole} would cost`, signed(cost)],
    ["Headroom left", room(headroom)],
    ...(eventualCost !== cost || eventualHeadroom !== headroom ? later : []),
  ]);
}

function verdictOf(verdict, rows) {
  const { refusals = [], renumbered, cost } = verdict;
  const fitting = rows.filter((row) => row.fits && !row.accepted).length;
  return h(
    "section",
    { class: "stack", "aria-label": "Verdict" },
    outcome(verdict, rows),
    refusals.length > 0 && h("ul", { class: "stack refusals", "aria-label": "Refusals" }, refusals.map((each) => refusal(each, rows))),
    fitting > 0 && h("p", {}, `Taken in order, ${count(fitting)} of ${some(rows.length, "row")} would fit.`),
    renumbered && verdict.outcome !== "refused" &&
      note("", "A sheet of this name had bid in the same place and hour. An ID that ends in ~2 or the like is a further bid, unless you ticked Amend."),
    cost !== undefined && [costs(verdict), rowTable(verdict, rows)],
    muted("Batch ", userText(verdict.batch_id), `, decided at ${toSecond(verdict.at)}. Nothing is sent to NYISO.`),
  );
}

function decided({ customers, rows, notes }) {
  const verdicts = Object.values(customers);
  const refused = verdicts.filter((each) => each.outcome !== "accepted");
  const accepted = verdicts.filter((each) => each.outcome === "accepted");
  return [
    refused.length > 0 && accepted.length > 0 &&
      note("warn lead", h("strong", {}, "Refused in part."), ` Only ${count(accepted.length)} of ${count(verdicts.length)} customers' parts were accepted.`),
    [...refused, ...accepted].map((each) => verdictOf(each, rows.filter((row) => row.customer === each.customer))),
    notes.length > 0 && h("ul", { class: "notes muted" }, notes.slice(0, MOST_ROWS).map((each) => h("li", {}, aboutTheSheet(each)))),
  ];
}

// For what `sendBatch` gives. A button with the action "retry" is to send the same again.
export function decision({ id, result, error, mayBeBooked }) {
  if (result) return decided(result);
  if (!mayBeBooked) return note("bad", h("strong", {}, "Nothing was submitted."), ` ${aboutTheSheet(error.message)}`);
  return [
    note(
      "warn lead",
      h("strong", {}, "There is no verdict. The batch may yet be booked."),
      " Send nothing to NYISO until you have one. Trying again is safe, and books nothing twice.",
    ),
    h("div", { class: "row" }, h("button", { type: "button", class: "primary", "data-action": "retry" }, "Try again"), muted("Batch ", userText(id), `. ${error.message}`)),
  ];
}
