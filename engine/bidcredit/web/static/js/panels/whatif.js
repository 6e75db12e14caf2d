// Tries bids against the book and, for those who may, submits them to the gate.

import { canSubmit } from "../access.js";
import { json } from "../api.js";
import { now } from "../connection.js";
import { h, onSubmit, patch } from "../dom.js";
import { empty, failed, muted, note, userText } from "../parts.js";
import { DAY, readTime, toSecond, wall } from "../time.js";
import { gatePanel } from "./gate.js";
import { typedBid } from "./typed.js";
import { checkResult } from "./verdict.js";

const MAX_MEBIBYTES = 4;
const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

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

const isJson = (text) => /^\s*(\[\s*)?\{/m.test(text);

// Its text if that can be shown for editing, or else its bytes, which the server reads as `check` would.
async function contentOf(file) {
  if (file.size > MAX_MEBIBYTES * 1024 ** 2) throw new Error(`${file.name} is over ${MAX_MEBIBYTES} MiB. Try it in parts.`);
  const bytes = await file.arrayBuffer();
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return text.includes("\0") ? bytes : text;
  } catch {
    return bytes;
  }
}

function typeOf(body) {
  if (typeof body === "string") return isJson(body) ? "application/x-ndjson" : "text/csv";
  return new TextDecoder().decode(body.slice(0, 2)) === "PK" ? XLSX : "text/csv";
}

// A check takes such a row to amend, and the gate does so only when it is asked to.
const replacesByName = ({ customers }) =>
  Object.values(customers).some(({ bids }) => bids.some((bid) => bid.amends && bid.event.meta?.id_derived));

const AS_NEW_BIDS =
  "This check takes rows with no ID to replace those of an earlier sheet of this name. " +
  "Unless you tick Amend, they will be submitted as further bids, which cost more.";

export function whatIfPanel(customer) {
  const text = h("textarea", { rows: 7, required: true, spellcheck: "false", autocapitalize: "off" });
  const file = h("input", { type: "file", class: "bare", "aria-label": "Upload a bid sheet or JSON Lines" });
  const offer = h("button", { type: "button" }, "Use a sample");
  const result = h("div", { class: "stack", "aria-live": "polite" });
  const named = muted();
  const controls = h("fieldset", { class: "stack" });
  const gate = canSubmit() ? gatePanel(customer, { controls, batch, onSending: () => reset(), onAccepted: clear }) : null;
  const about = gate ? "Checking books nothing." : "A bid with no time is taken to be from now. Nothing is submitted.";
  const form = h(
    "form",
    { class: "stack" },
    h("label", {}, muted(`A bid sheet’s rows with their header, or JSON Lines. ${about}`), text),
    // Made-up bids have no place beside a button that would book them.
    h("div", { class: "row" }, h("button", { class: !gate && "primary" }, "Check"), !gate && offer, file, named),
  );
  const typed = gate && typedBid(() => (attached ? null : text.value), (rows) => {
    write(rows);
    edited();
  });
  controls.append(...[typed, form, gate?.controls].filter(Boolean));
  let turn = 0;
  let attached = null;
  // As the command has it, so that a file which was fed is recognised by its derived IDs.
  let sheetName = null;

  function attach(bytes, name) {
    attached = bytes;
    text.required = !bytes;
    text.placeholder = bytes ? `${name} will be ${gate ? "checked or submitted" : "checked"}. Type or paste here to use something else.` : "";
  }

  // A verdict must never stand beside bids that it was not given for.
  function reset(...shown) {
    patch(result, shown);
    patch(named, sheetName && ["The sheet’s name is ", userText(sheetName), "."]);
    return ++turn;
  }

  function write(rows) {
    [text.value, sheetName] = [rows, null];
    attach(null);
  }

  function clear() {
    write("");
    reset();
  }

  function edited(...shown) {
    reset(shown);
    gate?.edited();
  }

  // Null while there is nothing to send.
  function batch() {
    const body = attached ?? text.value;
    return form.reportValidity() ? { body, type: typeOf(body), query: { customer, sheet_name: sheetName } } : null;
  }

  onSubmit(form, async () => {
    const mine = reset(empty("Checking…"));
    const { body, type, query } = batch();
    gate?.putAside();
    const shown = await json("check", query, { method: "POST", headers: { "Content-Type": type }, body }).then(
      (answer) => [
        gate && replacesByName(answer) && note("warn", AS_NEW_BIDS),
        checkResult(answer, customer),
        ...(answer.notes ?? []).map((each) => h("p", { class: "muted" }, each)),
        muted(`Against the book as of ${toSecond(now())}.`),
      ],
      failed,
    );
    if (mine === turn) patch(result, shown);
  });
  text.addEventListener("input", () => {
    // A file's rows keep its name through an edit, so that they can still amend it.
    if (attached || !gate || !text.value) sheetName = null;
    attach(null);
    edited();
  });
  offer.addEventListener("click", () => {
    text.value = sample(customer);
    attach(null);
    reset();
  });
  file.addEventListener("change", async () => {
    if (!file.files.length) return;
    try {
      const [chosen] = file.files;
      const content = await contentOf(chosen);
      const isText = typeof content === "string";
      text.value = isText ? content : "";
      attach(isText ? null : content, chosen.name);
      sheetName = chosen.name.replace(/(\.(csv|tsv|txt|xls[xmb]?|ods|gz))+$/i, "").slice(0, 120);
      edited();
    } catch (error) {
      edited(failed(error));
    }
    // Otherwise the same file, once edited, could not be chosen again.
    file.value = "";
  });

  const element = h("div", { class: "stack" }, gate?.halts, controls, gate?.outcome, result);
  return { element, show: () => gate?.show(), stop: () => gate?.stop() };
}
