// A bid typed field by field, which becomes a row of the batch.

import { now } from "../connection.js";
import { h, onSubmit, patch } from "../dom.js";
import { field, options, randomDigits } from "../forms.js";
import { label } from "../labels.js";
import { failed } from "../parts.js";
import { DAY, wall } from "../time.js";

const HEADER = "bid_id,date,hour_beginning,market,kind,location,poi,pow,mwh,price";
const KINDS = ["virtual_supply", "virtual_load", "import", "export", "wheel"];
const MARKETS = [
  ["dam", "Day-ahead"],
  ["ham", "Hour-ahead"],
];
const DAY_AHEAD_CLOSES = 5;
const OTHER_ROWS = "The box below holds other bids, with columns of their own. Submit those or clear the box first.";

const cell = (text) => (/[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

const box = (more) => h("input", { required: true, autocomplete: "off", ...more });

// `rows` gives the batch so far, or null if that is no text. `onAdded` hears the batch with the bid in it.
export function typedBid(rows, onAdded) {
  const firstOpenDay = wall(now() + DAY * (Number(wall(now()).hour) < DAY_AHEAD_CLOSES ? 1 : 2)).date;
  const kind = h("select", {}, options(KINDS.map((each) => [each, label(each)])));
  const market = h("select", {}, options(MARKETS));
  const [id, date, hour] = [box({ required: false, maxlength: 200 }), box({ type: "date", value: firstOpenDay }), box({ inputmode: "numeric" })];
  const [place, exit, mwh, price] = [box(), box(), box({ inputmode: "decimal" }), box()];
  const leaving = field("Leaves at", exit);
  const problem = h("div");
  const fields = [
    field("Kind", kind),
    field("Location", place, "Such as J, West or PJM."),
    leaving,
    field("Market", market),
    field("Day of flow", date),
    field("Hour beginning", hour, "0 to 23, in New York."),
    field("MW", mwh),
    field("Price", price, "In dollars a MWh."),
    field("Bid ID", id, "Optional. A booked ID amends."),
  ];
  const add = h("div", { class: "row" }, h("button", {}, "Add to the batch"));
  const form = h("form", { class: "stack", "aria-label": "Type a bid" }, h("div", { class: "fields" }, fields), add, problem);

  function showKind() {
    leaving.hidden = exit.disabled = kind.value !== "wheel";
    place.previousSibling.textContent = leaving.hidden ? "Location" : "Enters at";
  }

  onSubmit(form, () => {
    const sofar = rows()?.trim();
    const isOurs = sofar === "" || sofar?.startsWith(`${HEADER}\n`) || sofar === HEADER;
    patch(problem, !isOurs && failed(new Error(OTHER_ROWS)));
    if (!isOurs) return;
    const places = leaving.hidden ? [place.value, "", ""] : ["", place.value, exit.value];
    const name = id.value.trim() || `T-${randomDigits()}`;
    const row = [name, date.value, hour.value, market.value, kind.value, ...places, mwh.value, price.value];
    onAdded(`${sofar || HEADER}\n${row.map((each) => cell(each.trim())).join(",")}\n`);
    // So a double click adds it once.
    id.value = mwh.value = "";
  });
  kind.addEventListener("change", showKind);
  showKind();
  return h("details", {}, h("summary", {}, "Type a bid"), form);
}
