// One customer's credit and payments, and the forms that add to them.

import { canWrite } from "../connection.js";
import { h, patch } from "../dom.js";
import { customerField, onAction, readOnly } from "../forms.js";
import { headline } from "../headline.js";
import { label } from "../labels.js";
import { count, difference, isZero, money } from "../money.js";
import { callsPanel } from "../panels/calls.js";
import { creditForm, paymentForm, useName } from "../panels/entry.js";
import { whosePanel } from "../panels/whose.js";
import { badge, madeUp, muted, note, table, userText } from "../parts.js";
import { Region } from "../region.js";
import { href } from "../route.js";
import { followCredit } from "../stream.js";
import { wall } from "../time.js";

const MOST_PAYMENTS = 50;

const action = (name, text, key, about) =>
  canWrite("POST /api/page/account") &&
  h(
    "button",
    { type: "button", class: "small", "data-action": name, "data-id": key, "aria-label": `${text} ${about}` },
    text,
  );

const left = (week) => difference(week.settled, week.paid);
const weekKey = (week) => `${week.component} ${week.week_ending}`;

const CREDITS = [
  ["Reference", (each) => userText(each.credit_id)],
  ["Kind", (each) => [label(each.kind), each.component && muted(` for ${useName(each.component)} only`)]],
  ["Recorded", (each) => wall(each.at).date, "wide"],
  ["Last day", (each) => each.expires ?? "–", "tight"],
  ["Amount", (each) => money(each.amount), "number"],
  ["", (each) => action("change-credit", "Change", each.credit_id, each.credit_id), "number"],
];

const WEEKS = [
  ["Week ending", (each) => [each.week_ending, h("div", { class: "muted" }, useName(each.component))]],
  ["Taken as paid", (each) => each.due, "wide"],
  ["Settled so far", (each) => money(each.settled), "number"],
  ["Left to pay", (each) => money(left(each)), "number"],
  [
    "",
    (each) => !isZero(left(each)) && action("offer", "Fill in", weekKey(each), `the week ending ${each.week_ending}`),
    "number",
  ],
];

function payments({ payments: all, pays_weekly: weekly }) {
  const isLeftOut = (each) => weekly && !each.week_ending && ["virtual", "external"].includes(each.component);
  const columns = [
    [
      "Reference",
      (each) => [userText(each.payment_id), " ", isLeftOut(each) && badge("warn", "not counted", "It names no week")],
    ],
    ["For", (each) => useName(each.component), "wide"],
    ["Week ending", (each) => each.week_ending ?? "–", "tight"],
    ["Paid to NYISO", (each) => money(each.amount), "number"],
    ["", (each) => action("change-payment", "Change", each.payment_id, each.payment_id), "number"],
  ];
  if (!all.length) return muted("No payment is recorded.");
  return [
    table("Payments", columns, all.slice(0, MOST_PAYMENTS), { key: (each) => each.payment_id }),
    all.length > MOST_PAYMENTS && muted(`The latest ${MOST_PAYMENTS} of ${count(all.length)}.`),
  ];
}

const weeks = (account) =>
  account.pays_weekly && [
    muted(
      "Each billing week runs from Saturday to Friday, and is taken as paid at the end of the next Friday. ",
      "Record a payment if it was made sooner. An amount below zero is owed to you.",
    ),
    account.weeks.length > 0 && table("Weeks not yet taken as paid", WEEKS, account.weeks, { key: weekKey }),
  ];

function accountOf(name) {
  const [creditList, paymentList] = [1, 2].map(() => h("div", { class: "stack" }));
  let account = null;

  function render(data) {
    account = data;
    const listed = table("Credit", CREDITS, data.credits, { key: (each) => each.credit_id });
    patch(
      creditList,
      data.credits.length
        ? [listed, canWrite("POST /api/page/account") && muted("Credit stops counting after its last day. If it is returned sooner, change its amount to 0.")]
        : muted("No credit is recorded."),
    );
    patch(paymentList, weeks(data), payments(data));
  }

  let standing = null;
  const calls = callsPanel(() => standing?.credit_warnings ?? []);

  function renderTotals(customer) {
    const hasMoved = standing !== null && JSON.stringify(standing) !== JSON.stringify(customer);
    standing = customer;
    // With the same question, it is only drawn again.
    calls.show({ customer: name });
    if (hasMoved) calls.refresh();
    return headline(customer, { view: "customer", name });
  }

  const totals = new Region({ path: "totals", render: renderTotals, every: 2000 });
  const records = new Region({ path: "page/account", render, every: 3000, element: h("div", { class: "only-if-full" }) });
  const missing = new Region({
    path: "page/missing",
    render: ({ reasons }) => reasons.map((each) => note("bad", each)),
    every: 10_000,
    element: h("div", { class: "only-if-full" }),
  });
  const regions = [totals, missing, calls, records];
  const refresh = () => regions.forEach((each) => each.refresh());
  // Null where the desk keeps no weeks. A payment that is being changed does not count against itself.
  function leftToPay({ component, week_ending: week, payment_id: id }) {
    if (!account?.pays_weekly || !week) return null;
    const known = account.weeks.find((each) => weekKey(each) === `${component} ${week}`);
    const own = account.payments.find((each) => each.payment_id === id && weekKey(each) === `${component} ${week}`);
    return known ? difference(known.settled, difference(known.paid, own?.amount ?? "0")) : "0.00";
  }
  const [credit, payment] = [creditForm({ value: () => name }, refresh), paymentForm(name, refresh, leftToPay)];
  const card = (title, list, form) =>
    h("section", { class: "card stack" }, h("h2", {}, title), list, canWrite("POST /api/page/account") && form.element);
  const cards = h(
    "div",
    { class: "halves close" },
    card("Credit", creditList, credit),
    card("Payments", paymentList, payment),
  );
  onAction(cards, "change-credit", ({ id }) => credit.change(account.credits.find((each) => each.credit_id === id)));
  onAction(cards, "change-payment", ({ id }) => payment.change(account.payments.find((each) => each.payment_id === id)));
  onAction(cards, "offer", ({ id }) => {
    const week = account.weeks.find((each) => weekKey(each) === id);
    payment.offer({ ...week, amount: left(week) });
  });
  for (const each of regions) each.show({ customer: name });
  const unfollow = followCredit(name, refresh);
  return {
    elements: [...regions.map((each) => each.element), cards],
    stop() {
      for (const each of regions) each.stop();
      unfollow();
    },
  };
}

export function accountView() {
  const [body, title] = [h("div", { class: "stack" }), h("span", { class: "row" })];
  const customer = customerField("Customer", "The firm that bids, as its sheets name it.");
  const another = h("details", { class: "card" }, h("summary", {}, "Credit for a new customer"));
  let shown = null;

  const whose = whosePanel((name) => {
    shown?.stop();
    shown = name === null ? null : accountOf(name);
    patch(title, name !== null && [h("strong", {}, userText(name)), madeUp([name])]);
    body.replaceChildren(...(shown?.elements ?? []));
    another.open = name === null;
    customer.load();
  });
  customer.input.required = true;
  const added = (name) => {
    location.hash = href({ view: "credit", name });
    whose.refresh();
  };
  another.append(creditForm(customer, added).element);

  const heading = h("div", { class: "row" }, h("h1", { tabindex: -1 }, "Credit and payments"), title, whose.element);
  return {
    title: "Credit and payments",
    element: h("div", { class: "stack" }, heading, body, canWrite("POST /api/page/account") ? another : readOnly()),
    show: () => whose.show(),
    stop() {
      whose.stop();
      shown?.stop();
    },
  };
}
