// Submitting the bids of the what-if form: the options, any halt, and the verdict.

import { forget, sendBatch, unanswered } from "../batches.js";
import { caller } from "../connection.js";
import { h, patch } from "../dom.js";
import { field, onAction, once, options } from "../forms.js";
import { everyLimit, haltNotes, inWords } from "../limits.js";
import { muted, note, userText } from "../parts.js";
import { Region } from "../region.js";
import { decision } from "./decision.js";

const TAKE_THEM_OUT = "Take the booked rows out before you submit the rest. A row with no ID would be booked again.";
let lists = 0;

const tick = (input, name, about) => h("label", { class: "choice" }, input, h("span", {}, name, " ", muted(about)));

function subAccountChoice(known) {
  const own = caller().sub_accounts;
  if (own === null) return h("input", { list: known.id, autocomplete: "off", maxlength: 200, placeholder: "As each row says" });
  const named = own.map((each) => [each, each]);
  return h("select", {}, options(own.length > 1 ? [["", "As each row says"], ...named] : named));
}

const doubt = ({ id }) =>
  note(
    "warn",
    h("strong", {}, "Batch ", userText(id), " has no verdict, and may yet be booked."),
    " Submit the very same bids and options to learn it. Anything else is a new batch, which would be booked as well. ",
    h("button", { type: "button", class: "small", "data-action": "forget", "data-id": id }, "I have checked the positions"),
  );

// `controls` are locked while a batch is out, and `batch` gives what to send.
export function gatePanel(customer, { controls, batch, onSending, onAccepted }) {
  const known = h("datalist", { id: `sub-accounts-${++lists}` });
  const subAccount = subAccountChoice(known);
  const [inOrder, amend] = [1, 2].map(() => h("input", { type: "checkbox" }));
  const submit = h("button", { type: "button", class: "primary" }, "Submit");
  const [doubts, bounds] = [h("div", { class: "stack only-if-full" }), muted()];
  const outcome = h("div", { class: "stack only-if-full", "aria-live": "polite" });
  const settings = h(
    "div",
    { class: "fields gate" },
    field("Sub-account", subAccount),
    tick(inOrder, "Take bids in order.", "If they do not all fit, book each in turn that still does."),
    tick(amend, "Amend.", "Rows with no ID replace those of an earlier sheet of the same name."),
  );
  let report = null;
  let awaited = null;

  function showBounds() {
    if (!report) return;
    const chosen = subAccount.value.trim();
    const limited = everyLimit(report).filter(([name, limits]) => (name === "" || name === chosen) && inWords(limits));
    const isNew = chosen && !Object.hasOwn(report.sub_accounts, chosen);
    patch(
      bounds,
      limited.map(([name, limits]) => ["Limits of ", userText(name || customer), `: ${inWords(limits)}. `]),
      isNew && h("span", { class: "warn" }, "There is no sub-account of this name yet. Check the spelling and the capitals."),
    );
  }

  function render(latest) {
    report = latest;
    patch(known, Object.keys(report.sub_accounts).map((value) => h("option", { value })));
    showBounds();
    return haltNotes(report);
  }

  const halts = new Region({ path: "limits", render, every: 3000, element: h("div", { class: "stack only-if-full" }) });
  const showDoubts = () => patch(doubts, unanswered().filter((each) => each.customer === customer && each.id !== awaited).map(doubt));

  function putAside() {
    awaited = null;
    outcome.replaceChildren();
    showDoubts();
  }

  async function send(event) {
    // The second click of a double click may come after the verdict.
    const bids = event.detail < 2 && !controls.disabled && batch();
    if (!bids) return;
    const query = { ...bids.query, in_order: inOrder.checked, amend: amend.checked, sub_account: subAccount.value.trim() };
    onSending();
    await once(controls, outcome, "Waiting for the verdict…", async () => {
      const answer = await sendBatch(customer, { ...bids, query });
      const isPartlyBooked = answer.result?.accepted === false && answer.result.rows.some((row) => row.accepted);
      // Until the bids are edited, a new ID could book them again.
      submit.disabled = Boolean(answer.result?.accepted) || isPartlyBooked;
      if (answer.result?.accepted) {
        // The next sheet must not replace bids unasked.
        amend.checked = false;
        onAccepted();
      }
      awaited = answer.id;
      return [decision(answer), isPartlyBooked && note("", TAKE_THEM_OUT)];
    });
    showDoubts();
    halts.refresh();
    outcome.firstElementChild.scrollIntoView({ block: "nearest" });
  }

  submit.addEventListener("click", send);
  outcome.addEventListener("click", (event) => event.target.closest('[data-action="retry"]') && send(event));
  settings.addEventListener("input", () => {
    showBounds();
    if (!submit.disabled) putAside();
  });
  onAction(doubts, "forget", ({ id }) => {
    forget(id);
    showDoubts();
  });
  const about = muted("It books the bids only if credit and limits allow.");
  return {
    halts: halts.element,
    controls: h("div", { class: "stack ruled" }, settings, known, doubts, h("div", { class: "row" }, submit, about, bounds)),
    outcome,
    putAside,
    edited() {
      submit.disabled = false;
      putAside();
    },
    show() {
      halts.show({ customer });
      showDoubts();
    },
    stop: () => halts.stop(),
  };
}
