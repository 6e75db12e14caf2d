// Rows that were rejected, and so are missing from a customer's book until they are mended or dismissed.

import { post } from "../api.js";
import { canWrite } from "../connection.js";
import { h } from "../dom.js";
import { onAction } from "../forms.js";
import { some } from "../money.js";
import { note, table, userText } from "../parts.js";

export function missingRows(customer, rejected) {
  const dismiss = ({ id, where }) =>
    id &&
    canWrite("POST /api/page/dismiss") &&
    h(
      "button",
      {
        type: "button",
        class: "small",
        "data-action": "dismiss",
        "data-customer": customer,
        "data-id": id,
        "aria-label": `Dismiss ${where}`,
      },
      "Dismiss",
    );
  const columns = [
    ["Missing from the book", (each) => userText(each.where)],
    ["Why", (each) => each.message],
    ["", dismiss, "number"],
  ];
  return (
    rejected.length > 0 && table("Missing from the book", columns, rejected, { key: (each) => each.id, kind: "rejected" })
  );
}

export const missingCard = (customer, missing) => [missing.reasons.map((each) => note("bad", each)), rowsCard(customer, missing)];

const rowsCard = (customer, { count, rejected }) =>
  count > 0 &&
  h(
    "section",
    { class: "card stack" },
    note(
      "bad",
      h("strong", {}, `${some(count, "row")} could not be counted, so the requirement may be too low.`),
      " Mend the file and store it again. Dismiss a row only if the book is whole without it.",
    ),
    missingRows(customer, rejected),
  );

export const onDismissal = (parent, onDone, onFailed) =>
  onAction(parent, "dismiss", ({ customer, id }, button) => {
    button.disabled = true;
    post("page/dismiss", { customer, rejection_id: id }).then(onDone, onFailed);
  });
