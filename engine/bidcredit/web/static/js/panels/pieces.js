// Terms, causes and changes, as several panels show them.

import { may } from "../connection.js";
import { h } from "../dom.js";
import { OPERATING, label } from "../labels.js";
import { difference, money, signed } from "../money.js";
import { muted, ownMarks, positionMarks, table, userText } from "../parts.js";
import { within } from "../route.js";
import { marketHour, toSecond } from "../time.js";

const MOST_BIDS_NAMED = 12;
const NAMED = ["payment_id", "tcc_id", "charge_id", "resource_id", "credit_id", "month", "day"];

const dotted = (parts) => parts.filter(Boolean).map((part, index) => [index > 0 && " · ", part]);

export const bidLink = (route, bid, hour) =>
  may("GET /api/explain") ? h("a", { href: within(route, { tab: "bid", bid, hour }) }, userText(bid)) : userText(bid);

function rate({ group, rate: price, table: month }) {
  return month ? `${group} at $${money(price.replace(/(\.\d\d\d*?)0+$/, "$1"))}, from the ${month} table` : `${group}: no rate`;
}

export function term(each, route) {
  const others = each.bid_ids.length - MOST_BIDS_NAMED;
  const context = [
    ...each.bid_ids.slice(0, MOST_BIDS_NAMED).map((bid) => bidLink(route, bid, each.hour)),
    others > 0 && `${others} more`,
    each.hour && marketHour(each.hour),
    each.phase && label(each.phase),
    ...each.rates.map(rate),
  ];
  return h(
    "div",
    { class: "term", "data-key": JSON.stringify([each.total, each.subject, each.hour, each.bid_ids[0]]) },
    muted(each.section && `§ ${each.section}`),
    h("div", {}, userText(each.subject), " ", ownMarks(each)),
    h("strong", { class: "number" }, money(each.amount)),
    each.formula && h("code", {}, each.formula),
    context.some(Boolean) && h("div", { class: "muted" }, dotted(context)),
    each.missing.length > 0 && h("div", { class: "warn" }, `Missing: ${each.missing.join("; ")}`),
  );
}

// Without a route its bid is not a link, as for one that has only been tried.
export function cause(event, route) {
  const names = [
    event.bid_id && (route && event.hour ? bidLink(route, event.bid_id, event.hour) : userText(event.bid_id)),
    event.hour && marketHour(event.hour),
    event.market && label(event.market),
    ...NAMED.map((field) => event[field] && userText(event[field])),
  ];
  const isSenders = event.meta && JSON.stringify(event.meta) !== '{"id_derived":true}';
  const meta = isSenders && h("div", { class: "muted" }, h("code", {}, userText(JSON.stringify(event.meta))));
  return [label(event.type), " ", muted(dotted(names)), meta];
}

export function phaseChange(phase) {
  if (!phase) return null;
  return phase.old === phase.new ? label(phase.new) : `${label(phase.old ?? "new")} → ${label(phase.new)}`;
}

const effects = ({ changed }) =>
  Object.entries(changed)
    .filter(([total]) => total !== OPERATING)
    .map(([total, move]) => h("div", {}, h("span", { class: "muted wide" }, `${label(total)} `), signed(difference(move.new, move.old))));

export function changeTable(name, changes, route) {
  const columns = [
    ["When", (change) => toSecond(change.at), "tight"],
    ["Cause", (change) => [cause(change.cause, route), " ", positionMarks(change)]],
    ["Phase", (change) => phaseChange(change.phase), "wide"],
    ["Effect", effects, "number"],
    ["Operating requirement", (change) => money(change.operating_requirement), "number wide"],
  ];
  return table(name, columns, changes, { key: (change) => `${change.generation}:${change.sequence}` });
}

export function beforeAndAfter(before, after) {
  const shown = Object.keys(after).filter((total) => total === OPERATING || before[total] !== after[total]);
  const columns = [
    ["Total", label],
    ["Before", (total) => money(before[total]), "number"],
    ["After", (total) => money(after[total]), "number"],
    ["Change", (total) => signed(difference(after[total], before[total])), "number"],
  ];
  return table("Before and after", columns, shown, { rowClass: (total) => total === OPERATING && "sum" });
}

// A panel that is left is emptied, since what it held would be out of date when it is next shown.
export function panelOf(region, queryFor, element = region.element) {
  return {
    element,
    show: (route) => region.show(queryFor(route)),
    refresh: () => region.refresh(),
    stop() {
      region.stop();
      region.element.replaceChildren();
    },
  };
}
