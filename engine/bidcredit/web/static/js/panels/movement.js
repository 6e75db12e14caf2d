// Why the totals moved between two times.

import { download } from "../api.js";
import { now } from "../connection.js";
import { h, onSubmit, patch } from "../dom.js";
import { label } from "../labels.js";
import { count, signed } from "../money.js";
import { empty, failed, mark, muted, note, onPage, pager, positionMarks, table } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, within } from "../route.js";
import { DAY, MINUTE, readTime, toMinute, toSecond } from "../time.js";
import { beforeAndAfter, cause, phaseChange } from "./pieces.js";

const PAGE = 30;

const CAUSES = [
  ["Cause", (each) => label(each.cause)],
  ["Total", (each) => label(each.total)],
  ["Steps", (each) => count(each.steps), "number"],
  ["Change", (each) => signed(each.amount), "number"],
];

function render({ from, to, before, after, causes, steps, unpriced_terms: unpriced, missing, ...counts }) {
  const route = currentRoute();
  const columns = [
    ["When", (step) => toSecond(step.at), "tight"],
    ["Cause", (step) => cause(step.cause, route)],
    ["Phase", (step) => phaseChange(step.phase), "wide"],
    ["Total", (step) => label(step.total), "wide"],
    ["Change", (step) => signed(step.amount), "number"],
  ];
  return [
    h("h3", {}, `From ${toMinute(from)} to ${toMinute(to)}`),
    missing.length > 0 && note("", mark("unpriced", unpriced), ` Missing: ${missing.join("; ")}.`),
    positionMarks(counts).some(Boolean) && note("", "Positions: ", positionMarks(counts)),
    steps.length
      ? [
          h("div", { class: "halves" }, beforeAndAfter(before, after), table("By cause", CAUSES, causes)),
          h("h3", {}, "Step by step"),
          table("Steps", columns, onPage(route, steps, PAGE)),
          pager(route, steps.length, PAGE),
        ]
      : empty("Nothing moved between these times."),
  ];
}

// The zone is named only where it is needed, so that the date can be changed without it.
function editable(time) {
  const bare = toMinute(time).slice(0, -4);
  return [time - 60 * MINUTE, time + 60 * MINUTE].some((near) => toMinute(near).startsWith(bare)) ? toMinute(time) : bare;
}

export function movementPanel(customer) {
  const [from, to] = [1, 2].map(() => h("input", { required: true, size: 20, placeholder: "YYYY-MM-DD HH:MM" }));
  const save = h("button", { type: "button" }, "Download xlsx");
  const problem = h("div");
  // It replays the customer's whole history, so it runs when it is asked to and not on every change.
  const region = new Region({ path: "explain-change", render });
  const fields = [h("label", {}, muted("From, in New York"), from), h("label", {}, muted("To"), to)];
  const form = h("form", { class: "row" }, fields, h("button", { class: "primary" }, "Explain"), save);

  async function withQuery(act) {
    patch(problem);
    try {
      await act({ customer, from: readTime("From", from.value), to: readTime("To", to.value) });
    } catch (error) {
      patch(problem, failed(error));
    }
  }

  function stop() {
    region.stop();
    region.element.replaceChildren();
  }

  onSubmit(form, () =>
    withQuery((query) => {
      stop();
      location.hash = within(currentRoute(), { tab: "explain", from: from.value, to: to.value });
      region.show(query);
    }),
  );
  save.addEventListener("click", () =>
    withQuery((query) => download("explain-change", { ...query, format: "xlsx" }, "explanation.xlsx")),
  );

  function show(route) {
    from.value = route.from ?? (from.value || editable(now() - DAY));
    to.value = route.to ?? (to.value || editable(now() + MINUTE));
    if (route.from && route.to) withQuery((query) => region.show(query));
    else stop();
  }

  return { element: h("div", { class: "stack" }, muted("Why the totals moved between two times, to the cent."), form, problem, region.element), show, stop };
}
