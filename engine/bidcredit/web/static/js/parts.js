// Small pieces that the views share.

import { h, svg } from "./dom.js";
import { isMadeUp, label } from "./labels.js";
import { cents, count, money } from "./money.js";
import { href, pageOf } from "./route.js";

const WARN_FROM = cents("80");
const MARK_TONES = { unpriced: "bad", provisional: "warn", waiting: "warn", overdue: "warn" };
const MARK_MEANINGS = {
  unpriced: "Computed without an input that is missing, so the requirement may be too low",
  provisional: "Computed from the part of an input that is there",
  waiting: "A fact that came before the one it needs, and is not counted yet",
  estimated: "Worked out from NYISO's public prices, because no result was reported",
  overdue: "Still open three days after its hour",
};

// Isolated, so that a right-to-left name cannot reorder the figures beside it.
export const userText = (text) => h("bdi", {}, text);

export const muted = (...text) => h("span", { class: "muted" }, text);

export const empty = (...text) => h("p", { class: "empty" }, text);

export const note = (tone, ...text) => h("p", { class: `note ${tone}` }, text);

export const failed = (error) => h("p", { class: `note ${error.isBusy ? "warn" : "bad"}`, role: "alert" }, error.message);

export const badge = (tone, text, title) => h("span", { class: `mark ${tone}`, title }, text);

export const swatch = (total) => h("span", { class: `swatch ${total}` });

export const madeUp = (names) => names.some(isMadeUp) && badge("warn", "Made-up data");

export function mark(name, number) {
  if (!name || number === 0) return null;
  const text = number ? `${count(number)} ${name}` : label(name).toLowerCase();
  return badge(MARK_TONES[name] ?? "", text, MARK_MEANINGS[name]);
}

export const marks = (customer) => [
  mark("unpriced", customer.unpriced_terms),
  mark("provisional", customer.provisional_terms),
  mark("waiting", customer.waiting_facts),
  ...positionMarks(customer),
];

// A change leaves out a count that is zero.
export const positionMarks = ({ estimated_positions: estimated = 0, overdue_positions: overdue = 0 }) => [
  mark("estimated", estimated),
  mark("overdue", overdue),
];

// Of a term or a position.
export const ownMarks = (each) => [mark(each.mark), mark(each.estimated && "estimated"), mark(each.overdue && "overdue")];

export const isShort = (credit) => credit !== null && cents(credit.headroom) < 0n;

export const headroom = (credit) => h("span", { class: isShort(credit) && "bad" }, money(credit?.headroom ?? null));

export function utilisation(credit) {
  if (!credit) return muted("–");
  const used = credit.utilisation_percent;
  const tone = used === null || isShort(credit) ? "bad" : cents(used) >= WARN_FROM ? "warn" : "";
  const bar = svg("rect", { height: "100%", width: `${Math.min(Number(used ?? 100), 100)}%` });
  return h(
    "span",
    { class: `utilisation ${tone}` },
    used === null ? "Uncovered" : `${money(used)}%`,
    svg("svg", { class: "meter", "aria-hidden": "true" }, bar),
  );
}

export const figures = (pairs) =>
  h("dl", { class: "figures" }, pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));

// A column is [heading, cell, classes]. One that is "wide" is left out on a narrow screen.
export function table(name, columns, rows, { key, rowClass, kind } = {}) {
  const head = columns.map(([heading, , classes]) => h("th", { scope: "col", class: classes }, heading));
  const body = rows.map((row) =>
    h(
      "tr",
      { "data-key": key?.(row), class: rowClass?.(row) },
      columns.map(([, cell, classes]) => h("td", { class: classes }, cell(row))),
    ),
  );
  const whole = h("table", { "aria-label": name, class: kind }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body));
  return h("div", { class: "scroll", "data-key": name }, whole);
}

// A choice is [text, href, whether it is the current one].
export const choices = (name, kind, links) =>
  h(
    "nav",
    { class: kind, "aria-label": name, "data-key": name },
    links.map(([text, to, current]) => h("a", { href: to, "aria-current": current && "true" }, text)),
  );

export function pager(route, total, size) {
  const [page, last] = [pageOf(route), Math.max(Math.ceil(total / size), 1)];
  if (page === 1 && last === 1) return null;
  // A link that leads nowhere stays a link, so that it keeps the focus that it has.
  const step = (text, to) => h("a", { href: href({ ...route, page: to }), "aria-disabled": to === page && "true" }, text);
  return h(
    "nav",
    { class: "row pager", "aria-label": "Pages" },
    muted(`Page ${count(page)} of ${count(last)} · ${count(total)} in all`),
    step("Previous", Math.min(Math.max(page - 1, 1), last)),
    step("Next", Math.min(page + 1, last)),
  );
}

export const onPage = (route, rows, size) => rows.slice((pageOf(route) - 1) * size, pageOf(route) * size);
