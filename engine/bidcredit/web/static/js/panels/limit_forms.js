// A credit manager's forms for limits and halts. A sub-account of "" is the whole customer.

import { json } from "../api.js";
import { h, onSubmit } from "../dom.js";
import { field, once } from "../forms.js";
import { LIMITS, whoseName } from "../limits.js";
import { quantity } from "../money.js";
import { muted, note, userText } from "../parts.js";

// Null lifts the limit. A comma anywhere but between thousands may be a decimal point, so it is refused.
function amountIn(text, heading) {
  if (!text.trim()) return null;
  const match = /^\$? ?((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?) ?%?$/.exec(text.trim());
  if (!match) throw new Error(`${heading}: write a number such as 25,000 or 12.5, or leave it empty for no limit.`);
  return match[1].replaceAll(",", "");
}

async function send(customer, change) {
  const options = { method: "PATCH", headers: { "Content-Type": "application/json" }, body: JSON.stringify(change) };
  await json("limits", { customer }, options).catch((error) => {
    for (const [name, heading] of LIMITS) error.message = error.message.replace(`${name}:`, `${heading}:`);
    throw error;
  });
}

// `act` gives what to say, which `onDone` hears. Cancelling says nothing.
function formOf({ name, title, parts, button, act, onDone }) {
  const cancel = h("button", { type: "button" }, "Cancel");
  const controls = h("fieldset", { class: "stack" }, parts, h("div", { class: "row" }, h("button", { class: "primary" }, button), cancel));
  const outcome = h("div", { "aria-live": "polite" });
  const form = h("form", { class: "card stack", "aria-label": name }, h("h2", {}, title), controls, outcome);
  cancel.addEventListener("click", () => onDone());
  return onSubmit(form, () => once(controls, outcome, "Saving…", async () => onDone(note("good", await act()))));
}

const whose = (customer, subAccount) => (subAccount ? ["the sub-account ", userText(subAccount)] : userText(customer));

// With a `subAccount` of null, the form asks for the name.
export function limitsForm(customer, subAccount, limits, onDone) {
  const named = subAccount === null && h("input", { required: true, pattern: ".*\\S.*", maxlength: 200, autocomplete: "off" });
  const boxes = LIMITS.map(([name]) =>
    h("input", { inputmode: "decimal", autocomplete: "off", placeholder: "No limit", value: limits[name] && quantity(limits[name]) }),
  );

  // Only what was edited is sent, so that another's change to the rest stands.
  async function act() {
    const edited = LIMITS.flatMap(([name, heading], index) =>
      boxes[index].value === boxes[index].defaultValue ? [] : [[name, amountIn(boxes[index].value, heading)]],
    );
    if (!edited.length) throw new Error("No limit was changed. Change one, or cancel.");
    const chosen = subAccount ?? named.value.trim();
    await send(customer, { sub_account: chosen, ...Object.fromEntries(edited) });
    return ["Saved the limits of ", whose(customer, chosen), "."];
  }

  const parts = [
    named && h("div", { class: "fields" }, field("Sub-account", named, "As its bids and its token name it, with the same capitals.")),
    h("div", { class: "fields" }, LIMITS.map(([, heading, about], index) => field(heading, boxes[index], about))),
    muted("An empty box is no limit. Lowering a limit takes no bid out of the book."),
  ];
  const title = named ? "Limits of a new sub-account" : ["Limits of ", whose(customer, subAccount)];
  return formOf({ name: "Limits", title, parts, button: "Save the limits", act, onDone });
}

export function haltForm(customer, subAccount, { halted: wasHalted }, onDone) {
  const reason = h("input", { maxlength: 200, autocomplete: "off" });
  const verb = wasHalted ? "Resume" : "Halt";

  async function act() {
    await send(customer, { sub_account: subAccount, halted: !wasHalted, halt_reason: reason.value.trim() || null });
    return wasHalted ? ["Lifted the halt on ", whose(customer, subAccount), "."] : ["Halted ", whose(customer, subAccount), "."];
  }

  const parts = wasHalted
    ? h("p", {}, whoseName(customer, subAccount), " may then bid again, within its limits and any other halt.")
    : [h("p", {}, "Only its cuts and withdrawals will be accepted. Its bids stay in the book."), field("Reason", reason, "Optional. Traders see it.")];
  return formOf({ name: verb, title: [`${verb} `, whose(customer, subAccount)], parts, button: `${verb} bidding`, act, onDone });
}
