// What was made of an uploaded file, and what it does to the bids that the book has.

import { h } from "../dom.js";
import { label } from "../labels.js";
import { count, quantity, some } from "../money.js";
import { badge, muted, note, table, userText } from "../parts.js";
import { marketHour } from "../time.js";
import { plain } from "../wording.js";

const MOST_ROWS = 200;

const firstOf = (rows) => rows.length > MOST_ROWS && muted(`The first ${MOST_ROWS} of ${count(rows.length)}.`);

const meaning = (name) =>
  label(name)
    .replace(/\bmwh\b/i, "MWh")
    .replace(/\b(id|poi|pow|lbmp)\b/gi, (word) => word.toUpperCase());

function part(out, all, unit) {
  if (out !== all) return h("span", { class: "bad" }, `Only ${out} of ${all} ${unit}`);
  return all === "1" ? `1 ${unit.replace(/s$/, "")}` : `All ${all} ${unit}`;
}

function sheetTable(each) {
  const name = h("h3", {}, userText(each.name));
  if (!each.holds) return h("section", { class: "row" }, name, badge("bad", "not read"), muted(some(each.rows_in, "row")));
  const column = (heading, readAs) =>
    h("div", {}, h("dt", {}, userText(heading)), h("dd", { class: !readAs && "muted" }, readAs || "Not used"));
  return h(
    "section",
    { class: "stack" },
    h(
      "div",
      { class: "row" },
      name,
      muted(`${label(each.holds)}, under the header on line ${each.header_line}`),
      h("strong", {}, part(count(each.rows_out), count(each.rows_in), "rows")),
      each.mwh_in !== null && h("strong", {}, part(quantity(each.mwh_out), quantity(each.mwh_in), "MWh")),
    ),
    h(
      "dl",
      { class: "columns", "aria-label": "Columns" },
      each.columns.map((own) => column(own.heading, own.read_as && meaning(own.read_as))),
    ),
    Object.entries(each.given).map(([what, value]) => h("p", {}, `${meaning(what)}: `, userText(plain(value)))),
  );
}

export function understood({ tables, notes, events }) {
  const given = tables.flatMap((each) =>
    Object.entries(each.given).map(([what, value]) => plain(`${each.name}: its ${what} is ${value}.`)),
  );
  const others = notes.filter((each) => !given.includes(each));
  return [
    tables.length ? tables.map(sheetTable) : h("p", {}, `It is a log of ${some(events, "event")}.`),
    others.length > 0 &&
      h(
        "ul",
        { class: "notes muted" },
        others.slice(0, MOST_ROWS).map((each) => h("li", {}, each)),
      ),
    firstOf(others),
  ];
}

export function rejectedRows({ rejected }, isStored) {
  if (!rejected.length) return null;
  const where = ({ source, field }) =>
    userText(`${source.file ?? ""} line ${source.line ?? "–"}${field ? `, ${field}` : ""}`);
  return [
    note(
      "bad",
      h(
        "strong",
        {},
        `${some(rejected.length, "part")} of the file ${isStored ? "could not be counted" : "cannot be counted"}.`,
      ),
      ` The requirement ${isStored ? "may be" : "would be"} too low. Mend the file, and choose it again.`,
    ),
    table(
      "Rejected rows",
      [
        ["Where", where],
        ["What is wrong", (each) => each.message],
      ],
      rejected.slice(0, MOST_ROWS),
      { kind: "rejected" },
    ),
    firstOf(rejected),
  ];
}

const BID = [
  ["Bid", (each) => [userText(each.bid_id), " ", muted(userText(each.customer))]],
  ["Hour", (each) => [marketHour(each.hour), each.market === "ham" && " (HAM)"], "tight"],
];

export function amendments({ amended, warnings }, isStored) {
  const size = ({ old_mwh: old, new_mwh: now }) =>
    old === now
      ? `Its prices change. It stays at ${quantity(now)} MWh`
      : `${quantity(old)} MWh becomes ${quantity(now)} MWh`;
  return [
    amended.length > 0 && [
      h("h3", {}, `${some(amended.length, "bid")} in the book ${isStored ? "amended" : "would be amended"}`),
      table("Amended bids", [...BID, ["Change", size]], amended.slice(0, MOST_ROWS)),
      firstOf(amended),
    ],
    warnings.slice(0, MOST_ROWS).map((each) => note("warn", each)),
  ];
}

export const mayWithdraw = ({ gone }) => (gone ?? []).filter((each) => !each.stays_because).length;

export function goneBids({ gone }, withdraws, isStored) {
  if (!gone?.length) return null;
  const fate = (each) =>
    each.stays_because
      ? `Still counts: ${each.stays_because}`
      : !withdraws
        ? "Still counts"
        : isStored
          ? "Withdrawn"
          : "Will be withdrawn";
  return [
    h("h3", {}, `${some(gone.length, "bid")} gone from the sheet since it was last stored`),
    table("Bids gone from the sheet", [...BID, ["What happens", fate]], gone.slice(0, MOST_ROWS)),
    firstOf(gone),
  ];
}
