// Withdrawing an open bid, through the gate.

import { sendBatch } from "../batches.js";
import { h } from "../dom.js";
import { onAction, once } from "../forms.js";
import { userText } from "../parts.js";
import { marketHour } from "../time.js";
import { decision } from "./decision.js";

const MARKETS = { dam_bid: "dam", ham_bid: "ham" };
const NAMES = { dam: "day-ahead", ham: "hour-ahead" };

export const withdrawButton = ({ bid_id: bid, hour, phase }) =>
  MARKETS[phase] &&
  h(
    "button",
    {
      type: "button",
      class: "small",
      "aria-label": `Withdraw ${bid}, ${marketHour(hour)}`,
      "data-action": "withdraw",
      "data-bid": bid,
      "data-hour": hour,
      "data-market": MARKETS[phase],
    },
    "Withdraw",
  );

const question = ({ bid, hour, market }) =>
  h(
    "div",
    { class: "note row" },
    h("span", {}, `Withdraw the ${NAMES[market]} bid `, h("strong", {}, userText(bid)), ` for ${marketHour(hour)}? If NYISO has it, withdraw it there too.`),
    h("button", { type: "button", class: "primary", "data-action": "confirm" }, "Withdraw it"),
    h("button", { type: "button", "data-action": "keep" }, "Keep it"),
  );

// `positions` is the region that has the buttons.
export function withdrawalPanel(customer, positions) {
  const outcome = h("fieldset", { class: "stack only-if-full", "aria-live": "polite" });
  let chosen = null;

  const send = () =>
    once(outcome, outcome, "Waiting for the verdict…", async () => {
      const { bid, hour, market } = chosen;
      const body = JSON.stringify({ type: "bid_withdrawn", customer, bid_id: bid, hour, market });
      const answer = await sendBatch(customer, { body, type: "application/x-ndjson", query: {} });
      positions.refresh();
      return decision(answer);
    });

  onAction(positions.element, "withdraw", (data) => {
    if (outcome.disabled) return;
    chosen = { ...data };
    outcome.replaceChildren(question(chosen));
    outcome.querySelector('[data-action="keep"]').focus();
  });
  onAction(outcome, "confirm", send);
  onAction(outcome, "retry", send);
  onAction(outcome, "keep", () => outcome.replaceChildren());
  return outcome;
}
