// The forms for credit and for payments.

import { post } from "../api.js";
import { now } from "../connection.js";
import { h, onSubmit } from "../dom.js";
import { dollars, field, once, options, randomDigits } from "../forms.js";
import { label } from "../labels.js";
import { cents, money } from "../money.js";
import { note, userText } from "../parts.js";
import { wall } from "../time.js";

const KINDS = [
  ["collateral", "Collateral"],
  ["unsecured", "Unsecured credit"],
];
const USES = ["virtual", "external", "energy_ancillary", "ucap", "tcc", "wtsc", "dadrp", "dsasp", "true_up", "bidding", "capitalization"];
export const PAID_FOR = new Map([
  ["virtual", "Virtual bids"],
  ["external", "Imports, exports and wheels"],
  ["ucap", "Capacity (UCAP)"],
  ["congestion_rent", "Congestion rents"],
]);
const FIELD_NAMES = { credit_id: "Reference", payment_id: "Reference", week_ending: "Week ending", component: "For", expires: "Last day" };

export const useName = (use) => PAID_FOR.get(use) ?? label(use);

const amountBox = () => h("input", { required: true, inputmode: "decimal", autocomplete: "off" });

// `send` gives the event and what to say of it. An entry that is being changed keeps its reference.
function entryForm({ name, title, button, fields, reference, send, onDone }) {
  const submit = h("button", { class: "primary" }, button);
  const cancel = h("button", { type: "button", hidden: true }, "Cancel");
  const controls = h(
    "fieldset",
    { class: "stack" },
    h("div", { class: "fields" }, fields),
    h("div", { class: "row" }, submit, cancel),
  );
  const outcome = h("div", { "aria-live": "polite" });
  const heading = title && h("h3", {}, title);
  const form = h("form", { class: "stack", "aria-label": name }, heading, controls, outcome);

  function setChanging(isChanging) {
    reference.readOnly = isChanging;
    cancel.hidden = !isChanging;
    if (heading) heading.textContent = isChanging ? `Change ${reference.value}` : title;
    submit.textContent = isChanging ? "Save the change" : button;
  }

  onSubmit(form, () =>
    once(controls, outcome, "Recording…", async () => {
      const [event, ...words] = send();
      const { is_new: isNew } = await post("page/account", { event, replaces: reference.readOnly }).catch((error) => {
        if (error.field) error.message = `${FIELD_NAMES[error.field] ?? label(error.field)}: ${error.message}`;
        if (error.status === 0) error.message += " Try again: it will not be recorded twice.";
        throw error;
      });
      form.reset();
      onDone(event.customer);
      return note("good", isNew ? "Recorded: " : "This was on record already: ", words);
    }),
  );
  form.addEventListener("reset", () => setChanging(false));
  cancel.addEventListener("click", () => form.reset());
  return {
    element: form,
    change(amount) {
      setChanging(true);
      outcome.replaceChildren();
      amount.focus();
      amount.select();
    },
  };
}

// `customer` has a `value()`, and an `element` if the form is to ask for it.
export function creditForm(customer, onDone) {
  const reference = h("input", { required: true, maxlength: 200, autocomplete: "off" });
  const [kind, amount] = [h("select", {}, options(KINDS)), amountBox()];
  const use = h("select", {}, options([["", "Any use"], ...USES.map((each) => [each, useName(each)])]));
  const expires = h("input", { type: "date" });
  const fields = [
    customer.element,
    field("Amount in dollars", amount),
    field("Kind", kind, "Cash and letters of credit are collateral."),
    field("Reference", reference, "Your own name for it, such as LC-1."),
    field("Allocated to", use, "Allocated credit covers that use alone."),
    field("Last day", expires, "Optional. A letter of credit stops counting after it."),
  ];

  function send() {
    const event = { type: "credit_posted", customer: customer.value(), credit_id: reference.value.trim(), kind: kind.value };
    Object.assign(event, { amount: dollars(amount.value) }, use.value && { component: use.value }, expires.value && { expires: expires.value });
    return [event, userText(event.credit_id), ` stands at $${money(event.amount)} for `, userText(event.customer), "."];
  }

  const form = entryForm({
    name: "Credit",
    title: !customer.element && "Add credit",
    button: "Record the credit",
    fields,
    reference,
    send,
    onDone,
  });
  return {
    element: form.element,
    change(credit) {
      [reference.value, kind.value, use.value] = [credit.credit_id, credit.kind, credit.component ?? ""];
      [amount.value, expires.value] = [money(credit.amount), credit.expires ?? ""];
      form.change(amount);
    },
  };
}

// It lasts until the payment is recorded, so one that is sent again is still one payment.
const newReference = () => `${wall(now()).date}-${randomDigits()}`;

export function paymentForm(customer, onDone, leftToPay) {
  const reference = h("input", { maxlength: 200, autocomplete: "off" });
  const [component, amount] = [h("select", {}, options([...PAID_FOR])), amountBox()];
  const direction = h(
    "select",
    {},
    options([
      ["", "We paid NYISO"],
      ["-", "NYISO paid us"],
    ]),
  );
  const week = h("input", { type: "date" });
  const fields = [
    field("Amount in dollars", amount),
    field("Who paid", direction),
    field("For", component),
    field("Week ending", week, "The Friday that ends the billing week."),
    field("Reference", reference, "Optional, such as the wire's number."),
  ];
  let [madeUp, queried] = [newReference(), null];

  function send() {
    const paid = dollars(amount.value);
    const event = {
      type: "payment_recorded",
      customer,
      payment_id: reference.value.trim() || madeUp,
      component: component.value,
    };
    Object.assign(event, { amount: direction.value + paid }, week.value && { week_ending: week.value });
    // A slip here would hide the rest of the week's losses.
    const left = direction.value || !["virtual", "external"].includes(event.component) ? null : leftToPay(event);
    if (left !== null && cents(paid) > cents(left) && queried !== JSON.stringify(event)) {
      queried = JSON.stringify(event);
      throw new Error(`That is more than the ${money(left)} that is left to pay for that week. If it is right, record it again.`);
    }
    return [
      event,
      `$${money(paid)} paid ${direction.value ? "by" : "to"} NYISO`,
      week.value && `, for the week ending ${week.value}`,
      ".",
    ];
  }

  function done() {
    madeUp = newReference();
    onDone();
  }

  function fill(payment) {
    [component.value, week.value] = [payment.component, payment.week_ending ?? ""];
    [direction.value, amount.value] = [payment.amount.startsWith("-") ? "-" : "", money(payment.amount.replace("-", ""))];
  }

  const form = entryForm({
    name: "Payment",
    title: "Add a payment",
    button: "Record the payment",
    fields,
    reference,
    send,
    onDone: done,
  });
  return {
    element: form.element,
    offer(payment) {
      form.element.reset();
      fill(payment);
      amount.focus();
    },
    change(payment) {
      reference.value = payment.payment_id;
      fill(payment);
      form.change(amount);
    },
  };
}
