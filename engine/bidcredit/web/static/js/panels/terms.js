// The terms that make up a customer's totals.

import { h } from "../dom.js";
import { label } from "../labels.js";
import { money } from "../money.js";
import { choices, empty, onPage, pager, swatch } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, within } from "../route.js";
import { panelOf, term } from "./pieces.js";

const PAGE = 40;
const MARKED = "marked";

const isMarked = (each) => each.mark || each.estimated || each.overdue;

function render({ terms, bidding_terms: bidding, totals }) {
  const route = currentRoute();
  const every = [...terms, ...bidding];
  const isWanted = (each) => !route.total || (route.total === MARKED ? isMarked(each) : each.total === route.total);
  const wanted = every.filter(isWanted);
  const names = (some) => [...new Set(some.map((each) => each.total))];
  const offered = [undefined, ...names(every).filter(Boolean), ...(every.some(isMarked) ? [MARKED] : [])];
  const choice = (total) => [label(total ?? "all"), within(route, { tab: "terms", total }), total === route.total];
  const shown = onPage(route, wanted, PAGE);
  const group = (total) =>
    h(
      "section",
      { "data-key": total },
      h("h3", { class: "note row spread" }, h("span", {}, swatch(total), label(total || "not counted")), total && money(totals[total])),
      shown.filter((each) => each.total === total).map((each) => term(each, route)),
    );
  return [
    choices("Component", "chips", offered.map(choice)),
    wanted.length ? names(shown).map(group) : empty("There are no terms here."),
    pager(route, wanted.length, PAGE),
  ];
}

export const termsPanel = (customer) => panelOf(new Region({ path: "explain", render, gap: 4000 }), () => ({ customer }));
