// One customer's sub-accounts, their netting, and the limits and halts that the gate enforces.

import { canWrite } from "../connection.js";
import { h } from "../dom.js";
import { onAction } from "../forms.js";
import { everyLimit, haltNotes, inWords } from "../limits.js";
import { money } from "../money.js";
import { haltForm, limitsForm } from "../panels/limit_forms.js";
import { viewOfOne } from "../panels/whose.js";
import { badge, mark, muted, note, table, userText } from "../parts.js";
import { Region } from "../region.js";

const mayChange = () => canWrite("PATCH /api/limits");

const action = (name, text, row) =>
  h(
    "button",
    { type: "button", class: "small", "data-action": name, "data-whose": row.whose, "aria-label": `${text} ${row.about}` },
    text,
  );

const actions = (row) =>
  row.limits && h("div", { class: "row actions" }, action("limit", "Change", row), action("halt", row.limits.halted ? "Resume" : "Halt", row));

const COLUMNS = [
  ["Sub-account", (row) => [row.name, " ", row.limits?.halted && badge("bad", "halted")]],
  ["Limits", (row) => row.limits && (inWords(row.limits) || muted("None"))],
  ["Requirement", (row) => money(row.requirement), "number"],
  ["With all pending", (row) => row.limits && money(row.eventual_requirement), "number wide"],
];

function rowsOf(report) {
  const { customer, unassigned, netting } = report;
  const own = Object.entries(report.sub_accounts).map(([name, each]) => ({ ...each, name: userText(name), whose: name, about: name }));
  const rest = [
    { name: muted("No sub-account"), requirement: unassigned },
    { name: muted("Netting"), requirement: netting },
  ];
  const whole = { ...report, name: ["All of ", userText(customer)], whose: "", about: `all of ${customer}` };
  return [...own, ...(own.length && netting !== null ? rest : []), whole];
}

function explanation({ sub_accounts: subAccounts, netting }) {
  if (netting === null) return "Your requirement is what your bids would need alone. A bid must be within both its own limits and the customer's.";
  if (!Object.keys(subAccounts).length) return "A sub-account is a trader or a strategy with limits of its own. A bid joins one by naming it.";
  return "Each sub-account's requirement is what it would need alone. Netting is what they save together, as when two bid opposite ways.";
}

function figuresOf(report) {
  const marks = [mark("unpriced", report.unpriced_terms), mark("provisional", report.provisional_terms), mark("estimated", report.estimated_positions)];
  const columns = mayChange() ? [...COLUMNS, ["", actions, "number"]] : COLUMNS;
  return [
    haltNotes(report),
    marks.some(Boolean) && note(report.unpriced_terms ? "bad" : "", marks, report.unpriced_terms > 0 && " These figures may be too low."),
    h(
      "section",
      { class: "card stack", "data-key": "figures" },
      table("Sub-accounts", columns, rowsOf(report), { key: (row) => row.whose, rowClass: (row) => row.whose === "" && "sum", kind: "limits" }),
      muted(explanation(report)),
      mayChange() && h("div", { class: "row" }, h("button", { type: "button", "data-action": "add" }, "Limit a new sub-account")),
    ),
  ];
}

function limitsOf(customer) {
  const editor = h("div", { class: "stack only-if-full", "aria-live": "polite" });
  let current = new Map();

  function render(report) {
    current = new Map(everyLimit(report));
    return figuresOf(report);
  }

  const region = new Region({ path: "limits", render, every: 3000 });

  function open(make, subAccount) {
    const form = make(customer, subAccount, current.get(subAccount) ?? {}, (told) => {
      if (form.isConnected) editor.replaceChildren(...(told ? [told] : []));
      region.refresh();
    });
    editor.replaceChildren(form);
    form.querySelector("input, button").focus();
  }

  onAction(region.element, "limit", ({ whose }) => open(limitsForm, whose));
  onAction(region.element, "halt", ({ whose }) => open(haltForm, whose));
  onAction(region.element, "add", () => open(limitsForm, null));
  region.show({ customer });
  return { elements: [region.element, editor], stop: () => region.stop() };
}

export const limitsView = () => viewOfOne("Limits", limitsOf, "No customers yet.");
