// What a batch of bids would do.

import { h } from "../dom.js";
import { OPERATING } from "../labels.js";
import { cents, count, isZero, money, signed } from "../money.js";
import { badge, empty, figures, headroom, muted, note, table, userText, utilisation } from "../parts.js";
import { rejection } from "../rejection.js";
import { toMinute } from "../time.js";
import { missingRows } from "./missing.js";
import { beforeAndAfter, cause } from "./pieces.js";

const MOST_ROWS = 500;

const fit = (fits) => (fits === null ? badge("", "unknown") : fits ? badge("good", "fits") : badge("bad", "no"));

const mwh = (text) => `${count(Number(text))} MWh`;

const remarks = (bid) => [
  bid.counts_from && h("div", { class: "muted" }, `Counts from ${toMinute(bid.counts_from)}`),
  bid.amends && h("div", { class: "warn" }, `Replaces a bid in the book: ${mwh(bid.amends.old_mwh)} becomes ${mwh(bid.amends.new_mwh)}`),
  bid.missing.length > 0 && h("div", { class: "warn" }, `Missing: ${bid.missing.join("; ")}`),
];

const BIDS = [
  ["Line", (bid) => String(bid.source.line), "wide"],
  ["Event", (bid) => [cause(bid.event), remarks(bid)]],
  ["Cost now", (bid) => signed(bid.cost), "number"],
  ["Once counted", (bid) => signed(bid.eventual_cost), "number"],
  ["Fits", (bid) => fit(bid.fits)],
];

function verdict({ fits, shortfall, eventual_shortfall: eventual, credit_after: credit, reasons }) {
  const why = reasons.map((reason) => h("span", { class: "reason" }, reason));
  const grows = credit && cents(eventual) > cents(shortfall);
  const later = grows && ` Once every bid counts, the shortfall would be ${money(eventual)}.`;
  if (fits === false) return note("bad", h("strong", {}, "It does not fit."), ` The shortfall is ${money(shortfall)}.`, later, why);
  if (fits) return note(grows ? "warn" : "good", h("strong", {}, grows ? "It fits for now." : "It fits."), later);
  return note("warn", h("strong", {}, "Whether it fits is unknown."), !credit && " No credit is recorded.", why, later);
}

const firstOf = (rows, what) => rows.length > MOST_ROWS && muted(`The first ${MOST_ROWS} of ${count(rows.length)} ${what}.`);

function checked(name, check, isNamed) {
  return h(
    "section",
    { class: "stack" },
    isNamed && h("h3", {}, "For ", userText(name)),
    verdict(check),
    check.rejected_in_book.map((each) => h("p", { class: "warn" }, `Missing from the book: ${each.where}: ${each.message}`)),
    check.warnings.map((warning) => h("p", { class: "muted" }, warning)),
    figures([
      ["Cost now", signed(check.cost)],
      ["Once counted", signed(check.eventual_cost)],
      ["Headroom before", headroom(check.credit_before)],
      ["Headroom after", headroom(check.credit_after)],
      ["Utilisation before", utilisation(check.credit_before)],
      ["Utilisation after", utilisation(check.credit_after)],
    ]),
    !isZero(check.cost_of_time) && muted(`Time passing up to these bids adds ${signed(check.cost_of_time)} by itself.`),
    beforeAndAfter(check.before, check.after),
    table("Bids", BIDS, check.bids.slice(0, MOST_ROWS)),
    firstOf(check.bids, "events"),
  );
}

// For a file that is about to be stored, whose bids are many and seldom read one by one.
export function costOf({ customers }) {
  const checks = Object.entries(customers);
  if (!checks.length) return note("warn", "It has nothing that can be priced beforehand.");
  return checks.map(([name, check]) =>
    h(
      "section",
      { class: "stack" },
      h("h3", {}, "For ", userText(name)),
      verdict(check),
      missingRows(name, check.rejected_in_book),
      figures([
        ["Cost now", signed(check.cost)],
        check.eventual_cost !== check.cost && ["Once every bid counts", signed(check.eventual_cost)],
        ["Requirement after", money(check.after[OPERATING])],
        ["Headroom before", headroom(check.credit_before)],
        ["Headroom after", headroom(check.credit_after)],
        ["Utilisation after", utilisation(check.credit_after)],
      ].filter(Boolean)),
      check.warnings.map((warning) => h("p", { class: "muted" }, warning)),
      h(
        "details",
        {},
        h("summary", {}, "By component, and bid by bid"),
        h("div", { class: "stack" }, beforeAndAfter(check.before, check.after), table("Bids", BIDS, check.bids.slice(0, MOST_ROWS)), firstOf(check.bids, "events")),
      ),
    ),
  );
}

export function checkResult({ customers, rejected }, customer) {
  const checks = Object.entries(customers);
  if (!checks.length && !rejected.length) return empty("There are no events in it.");
  return [
    !checks.length && note("warn", h("strong", {}, "Whether it fits is unknown."), " None of it could be read."),
    rejected.length > 0 && note("bad", `Lines rejected, and left out of the figures: ${count(rejected.length)}.`),
    checks.map(([name, check]) => checked(name, check, checks.length > 1 || name !== customer)),
    rejected.slice(0, MOST_ROWS).map((each) => rejection(each, `Line ${each.source.line ?? "–"}`)),
    firstOf(rejected, "rejected lines"),
  ];
}
