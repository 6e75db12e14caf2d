// A trader's file: how it is understood, what it would cost, and then storing it.

import { json } from "../api.js";
import { h } from "../dom.js";
import { customerField, field, onAction, randomDigits, working } from "../forms.js";
import { some } from "../money.js";
import { failed, muted, note, userText } from "../parts.js";
import { href } from "../route.js";
import { onDismissal } from "./missing.js";
import { amendments, goneBids, mayWithdraw, rejectedRows, understood } from "./understood.js";
import { costOf } from "./verdict.js";

const MAX_MEBIBYTES = 4;
const MAX_MAPPING_BYTES = 10_000;
const WATCH_MS = 2000;

const section = (title, ...parts) =>
  parts.flat(Infinity).some(Boolean) && h("section", { class: "stack ruled" }, title && h("h2", {}, title), parts);

const wasUndone = ({ warnings }) => warnings.some((each) => each.includes("Count it afresh"));

const isWhole = (outcome) => !outcome.rejected.length && !wasUndone(outcome);

// `onStored` may take over the showing of the outcome.
export function uploadPanel(onStored = () => {}) {
  const chooser = h("input", { type: "file", "aria-label": "Choose a file of bids" });
  const [prompt, hint] = [h("strong"), muted()];
  const zone = h("label", { class: "drop" }, prompt, hint, chooser);
  const customer = customerField("Whose bids are they?", "For a sheet that has no customer column.");
  const mapper = h("input", { type: "file", accept: ".toml,.txt" });
  const sheetName = h("input", { maxlength: 120, autocomplete: "off" });
  const unmap = h("button", { type: "button", class: "small", hidden: true });
  const mapped = field("Mapping file", mapper, "It says what your own headings and words mean.");
  const named = field("Replaces the sheet named", sheetName, "For a corrected copy that was saved under another name.");
  const settings = h("div", { class: "fields" }, customer.element, mapped, named);
  const afresh = h("input", { type: "checkbox" });
  const anyway = h("label", { class: "choice" }, afresh, "Count it afresh, though it was undone before");
  const again = h("button", {}, "Read it again");
  const more = h("details", { hidden: true }, h("summary", {}, "Customer, mapping file and sheet name"));
  const form = h("form", { class: "stack" }, settings, anyway, h("div", { class: "row" }, again));
  const result = h("div", { class: "stack" });
  const controls = h("fieldset", { class: "stack" }, zone, more, result);
  // The bytes are kept, so that what is stored is what was shown, even if the file is saved again meanwhile.
  let file = null;
  let mapping = null;
  let withdraws = false;
  let feedId = null;
  let turn = 0;

  mapped.append(unmap);
  more.append(form);

  // A verdict must never stand beside a file, or settings, that it was not given for.
  function show(...parts) {
    result.replaceChildren(...parts.flat(Infinity).filter(Boolean));
    prompt.replaceChildren(file ? userText(file.name) : "Drop a file of bids here, or choose one");
    hint.textContent = file
      ? "Drop it here again after an edit, or choose another."
      : "A workbook or a CSV file, as the trader keeps it. Nothing is stored until you say so.";
    more.hidden = !file;
    return ++turn;
  }

  function send(path) {
    const query = {
      name: file.name,
      customer: customer.value(),
      sheet_name: sheetName.value.trim(),
      mapping,
      withdraw_missing: withdraws,
      feed_id: feedId,
    };
    return json(path, query, {
      method: "POST",
      headers: { "Content-Type": "application/octet-stream" },
      body: file.bytes,
      patience: 600_000,
    });
  }

  async function preview() {
    if (!file) return;
    const mine = show(working("Reading the file, and pricing its bids…"));
    try {
      const [outcome, known] = await Promise.all([send("page/preview"), customer.load()]);
      if (mine !== turn) return;
      if (!outcome.needs_customer || customer.value()) {
        whileUnchanged(show(previewed(outcome)));
        more.open ||= wasUndone(outcome);
        // Among the first steps it begins at the foot of the screen.
        if (result.getBoundingClientRect().top > innerHeight / 2) zone.scrollIntoView();
        return;
      }
      if (known.length === 1) {
        customer.input.value = known[0];
        return await preview();
      }
      show(note("warn", "The sheet does not say whose bids these are. Give the customer above, and read it again."));
      more.open = true;
      customer.input.focus();
    } catch (error) {
      if (mine !== turn) return;
      if (error.isBusy) return show(failed(error), tryAgain());
      show(failed(error));
      more.open = true;
    }
  }

  // A verdict holds only for the book that it was given on, and others may change that.
  async function whileUnchanged(mine) {
    let first = null;
    while (mine === turn && (first === null || controls.isConnected)) {
      const book = await json("customers", { limit: 1000 }).then(JSON.stringify, () => first);
      if (mine === turn && book !== (first ??= book)) return preview();
      await new Promise((resume) => setTimeout(resume, WATCH_MS));
    }
  }

  function previewed(outcome) {
    const gone = mayWithdraw(outcome);
    const withdraw = h("input", { type: "checkbox", checked: withdraws });
    withdraw.addEventListener("change", () => {
      withdraws = withdraw.checked;
      preview();
    });
    const store = h(
      "button",
      { type: "button", class: isWhole(outcome) && "primary", "data-action": "store" },
      isWhole(outcome) ? "Store in the book" : "Store the rest anyway",
    );
    return [
      section("What was understood", understood(outcome), rejectedRows(outcome)),
      section(
        null,
        amendments(outcome),
        goneBids(outcome, withdraws),
        gone > 0 &&
          h("label", { class: "choice" }, withdraw, `Withdraw ${gone === 1 ? "that bid" : `those ${some(gone, "bid")}`}`),
        outcome.gone === null &&
          muted("The live engine does not remember sheets, so a bid whose row was deleted still counts."),
      ),
      section("What it will cost", costOf(outcome.check)),
      h(
        "div",
        { class: "row ruled" },
        outcome.events > 0 && store,
        h("button", { type: "button", "data-action": "discard" }, "Discard"),
        muted("Storing changes your own book. Nothing is sent to NYISO."),
      ),
    ];
  }

  async function store() {
    if (controls.disabled) return;
    controls.disabled = true;
    show(working("Storing the bids, and bringing their prices up to date…"));
    try {
      const outcome = await send("page/upload");
      const [name, withdrew] = [file.name, withdraws];
      // The live engine tells of that only now.
      if (wasUndone(outcome)) more.open = true;
      else forget();
      const told = h("div", { class: "stack" }, stored(outcome, name, withdrew));
      show(told);
      onStored(told);
    } catch (error) {
      const unsure = note("", "Read the file again to see where it stands. Storing it twice doubles nothing.");
      show(failed(error), error.isBusy ? tryAgain() : unsure);
      more.open ||= !error.isBusy;
    }
    controls.disabled = false;
  }

  const tryAgain = () => h("p", {}, h("button", { type: "button", "data-action": "read-again" }, "Try again"));

  const stored = (outcome, name, withdrew) => [
    h(
      "p",
      { class: `note ${isWhole(outcome) ? "good" : "warn"}`, role: "status" },
      h("strong", {}, isWhole(outcome) ? "Stored " : "Did not count all of ", userText(name), "."),
      " ",
      h("a", { href: href({ view: "today" }), class: "onward" }, "See today's requirement"),
    ),
    rejectedRows(outcome, true),
    amendments(outcome, true),
    goneBids(outcome, withdrew, true),
  ];

  // What was said of one file must not pass to the next unseen. A mapping stays, and keeps its settings in view.
  function forget() {
    [file, withdraws, sheetName.value, customer.input.value] = [null, false, "", ""];
    [feedId, afresh.checked] = [null, false];
    more.open = mapping !== null;
  }

  async function take(files) {
    if (controls.disabled || !files.length) return;
    const [chosen, several] = [files[0], files.length > 1];
    if (several || chosen.name !== file?.name) forget();
    [file, withdraws, feedId, afresh.checked] = [null, false, null, false];
    const mine = show();
    try {
      if (several) throw new Error("Drop one file at a time, so that each can be checked.");
      if (chosen.size > MAX_MEBIBYTES * 1024 ** 2)
        throw new Error(`${chosen.name} is over ${MAX_MEBIBYTES} MiB. Save its bids alone as CSV, or split it up.`);
      const bytes = await chosen.arrayBuffer();
      if (mine !== turn) return;
      file = { name: chosen.name, bytes };
      preview();
    } catch (error) {
      show(failed(error));
    }
  }

  async function setMapping(chosen) {
    const isTooLarge = chosen?.size > MAX_MAPPING_BYTES;
    mapping = chosen && !isTooLarge ? await chosen.text() : null;
    mapper.value = "";
    [unmap.hidden, unmap.textContent] = [mapping === null, `Remove ${chosen?.name}`];
    if (isTooLarge)
      show(failed(new Error(`${chosen.name} is too large to be a mapping file, which is a few lines of text.`)));
    else preview();
  }

  chooser.addEventListener("change", () => {
    take([...chooser.files]);
    // Otherwise the same file, once edited, could not be chosen again.
    chooser.value = "";
  });
  for (const name of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name === "drop") take([...event.dataTransfer.files]);
    });
  }
  mapper.addEventListener("change", () => setMapping(mapper.files[0]));
  afresh.addEventListener("change", () => {
    feedId = afresh.checked ? `afresh-${randomDigits()}` : null;
    preview();
  });
  unmap.addEventListener("click", () => setMapping(null));
  for (const each of [customer.input, sheetName])
    each.addEventListener("input", () => show(muted("Read it again to see what this changes.")));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    preview();
  });
  onAction(result, "store", store);
  onAction(result, "read-again", preview);
  onAction(result, "discard", () => {
    forget();
    show();
  });
  onDismissal(result, preview, (error) => show(failed(error)));
  show();
  // The book may have changed while the panel was out of view.
  return { element: controls, show: () => (controls.disabled ? null : file ? preview() : show()) };
}
