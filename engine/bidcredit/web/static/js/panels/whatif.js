// Tries bids against the book without sending them.

import { json } from "../api.js";
import { now } from "../connection.js";
import { h, onSubmit, patch } from "../dom.js";
import { empty, failed, muted } from "../parts.js";
import { DAY, readTime, toSecond, wall } from "../time.js";
import { checkResult } from "./verdict.js";

const MAX_MEBIBYTES = 4;

// The last is too far off to count yet.
const SAMPLE = [
  [2, { kind: "virtual_supply", location: "N.Y.C.", blocks: [{ mwh: "50", price: "48.00" }] }],
  [2, { kind: "export", location: "PJM", blocks: [{ mwh: "80", price: "65.00" }] }],
  [7, { kind: "wheel", poi: "O H", pow: "PJM", blocks: [{ mwh: "100", price: "12.00" }] }],
];

function sample(customer) {
  const lines = SAMPLE.map(([days, bid], index) => {
    const hour = readTime("hour", `${wall(now() + days * DAY).date} 15:00`);
    return JSON.stringify({ type: "bid_submitted", customer, bid_id: `MADE-UP-${index + 1}`, hour, market: "dam", ...bid });
  });
  return `${lines.join("\n")}\n`;
}

async function textOf(file) {
  if (file.size > MAX_MEBIBYTES * 1024 ** 2) throw new Error(`${file.name} is over ${MAX_MEBIBYTES} MiB. Try it in parts.`);
  const bytes = await file.arrayBuffer();
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`${file.name} is not UTF-8 text. Save it as JSON Lines.`);
  }
}

export function whatIfPanel(customer) {
  const text = h("textarea", { rows: 7, required: true, spellcheck: "false", autocapitalize: "off" });
  const file = h("input", { type: "file", "aria-label": "Upload JSON Lines" });
  const offer = h("button", { type: "button" }, "Use a sample");
  const result = h("div", { class: "stack", "aria-live": "polite" });
  const form = h(
    "form",
    { class: "stack" },
    h("label", {}, muted("Bids as JSON Lines. One with no “at” is taken to be from now. Nothing is submitted."), text),
    h("div", { class: "row" }, h("button", { class: "primary" }, "Check"), offer, file),
  );
  let turn = 0;

  // A verdict must never stand beside bids that it was not given for.
  function reset(...shown) {
    patch(result, shown);
    return ++turn;
  }

  onSubmit(form, async () => {
    const mine = reset(empty("Checking…"));
    const options = { method: "POST", headers: { "Content-Type": "application/x-ndjson" }, body: text.value };
    const shown = await json("check", {}, options).then(
      (answer) => [checkResult(answer, customer), muted(`Against the book as of ${toSecond(now())}.`)],
      failed,
    );
    if (mine === turn) patch(result, shown);
  });
  text.addEventListener("input", () => reset());
  offer.addEventListener("click", () => {
    text.value = sample(customer);
    reset();
  });
  file.addEventListener("change", async () => {
    if (!file.files.length) return;
    try {
      text.value = await textOf(file.files[0]);
      reset();
    } catch (error) {
      reset(failed(error));
    }
    // Otherwise the same file, once edited, could not be chosen again.
    file.value = "";
  });

  return { element: h("div", { class: "stack" }, form, result), show() {}, stop() {} };
}
