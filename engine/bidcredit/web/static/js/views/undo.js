// What was fed, and taking a feed or one event back.

import { json } from "../api.js";
import { canWrite } from "../connection.js";
import { h, onSubmit } from "../dom.js";
import { field, onAction, once, readOnly } from "../forms.js";
import { OPERATING, label } from "../labels.js";
import { count, money } from "../money.js";
import { badge, empty, marks, muted, note, pager, table, userText } from "../parts.js";
import { Region } from "../region.js";
import { currentRoute, slice } from "../route.js";
import { toMinute } from "../time.js";

const PAGE = 20;
const MOST_FOUND = 20;
// Every event is counted again.
const PATIENCE = 3_600_000;

const events = (number) => `${count(number)} event${number === 1 ? "" : "s"}`;

const offer = (id, about) =>
  h(
    "button",
    { type: "button", class: "small", "data-action": "preview", "data-id": id, "data-about": about, "aria-label": `Undo ${about}` },
    "Undo…",
  );

const named = (feed) => feed.what.join(", ") || feed.id;

const people = (words, names) => names.length > 0 && [words, userText(names.join(", "))];

const FEEDS = [
  [
    "What",
    (each) => [
      userText(named(each)),
      " ",
      !each.is_finished && badge("warn", "did not finish"),
      each.undone_events > 0 && badge("warn", `${events(each.undone_events)} undone`),
      h(
        "div",
        { class: "muted" },
        toMinute(each.fed_at),
        each.times > 1 && `, ${count(each.times)} times in all`,
        people(", by ", each.by),
        people("; undone by ", each.undone_by),
      ),
    ],
  ],
  ["ID", (each) => userText(each.id), "wide"],
  ["Events", (each) => count(each.events), "number"],
  ["", (each) => (each.undone_at ? badge("", "undone", toMinute(each.undone_at)) : offer(each.id, named(each))), "number"],
];

const sent = (event) => [userText(event.where), people(", by ", event.by ? [event.by] : []), h("div", { class: "muted sent" }, userText(event.text))];

const FOUND = [
  ["Event", sent],
  ["", (each) => (each.is_undone ? badge("", "undone") : offer(each.id, each.where)), "number"],
];

function listed({ count: total, feeds }) {
  if (!total) return empty("Nothing has been fed.");
  return [table("Feeds", FEEDS, feeds, { key: (each) => each.id }), pager(currentRoute(), total, PAGE)];
}

function move({ customer, before, after }) {
  const amounts = (each) => ({ ...each?.totals, credit_posted: each?.credit?.posted, headroom: each?.credit?.headroom });
  const [old, fresh] = [amounts(before), amounts(after)];
  const shown = (figures, name) => (name in (before ?? after).totals ? (figures[name] ?? "0.00") : (figures[name] ?? null));
  const names = Object.keys(before ? old : fresh).filter((name) => name === OPERATING || shown(old, name) !== shown(fresh, name));
  const columns = [
    ["Dollars", label],
    ["Before", (name) => money(shown(old, name)), "number"],
    ["After", (name) => money(shown(fresh, name)), "number"],
  ];
  return [
    h("div", { class: "row" }, h("strong", {}, userText(customer)), after ? marks(after) : muted("has no other events, and leaves the book")),
    table(`What changes for ${customer}`, columns, names),
    after?.missing.map((what) => note("warn", "Missing ", userText(what))),
  ];
}

const effects = (report) => [
  report.customers.map(move),
  report.events > 0 && !report.customers.length && note("", "No customer's figures change."),
  report.clock?.[1] && note("", `The clock goes back from ${toMinute(report.clock[0])} to ${toMinute(report.clock[1])}.`),
  report.notes.map((text) => note("warn", userText(text))),
];

export function undoView() {
  const list = new Region({ path: "feeds", render: listed, every: 15_000 });
  const [outcome, found] = [h("div", { class: "stack", "aria-live": "polite" }), h("div")];
  const words = h("input", { required: true, maxlength: 300, autocomplete: "off" });
  const search = h("form", { class: "stack" }, field("Words that it holds", words, "Such as a bid's ID, a file's name or settled."), h("div", {}, h("button", {}, "Find")));
  const controls = h(
    "fieldset",
    { class: "stack" },
    outcome,
    h("section", { class: "card stack" }, h("h2", {}, "What was fed"), list.element),
    h("section", { class: "card stack" }, h("h2", {}, "Find one event"), search, found),
  );
  const card = (title, ...body) => h("section", { class: "card stack" }, h("h2", { tabindex: -1 }, title), body);
  const step = (text, act) => {
    scrollTo(0, 0);
    once(controls, outcome, text, act).then(() => outcome.querySelector("h2")?.focus());
  };

  onAction(controls, "preview", ({ id, about }) =>
    step("Counting the book without it", async () => {
      const report = await json("undo", { id }, { patience: PATIENCE });
      const confirm = h("button", { type: "button", class: "primary", "data-action": "undo", "data-id": id, "data-about": about }, "Undo it");
      const keep = h("button", { type: "button", "data-action": "keep" }, "Keep it");
      return card(
        ["Undo ", userText(about), "?"],
        muted(`This would take back ${events(report.events)}. Nothing has changed yet.`),
        effects(report),
        report.events > 0 && h("details", {}, h("summary", {}, "Its first events"), report.first_events.map((each) => h("div", {}, sent(each)))),
        canWrite("POST /api/undo") ? h("div", { class: "row" }, report.events > 0 && confirm, keep) : readOnly(),
      );
    }),
  );
  onAction(controls, "undo", ({ id, about }) =>
    step("Undoing it", async () => {
      const options = { method: "POST", headers: { "Content-Type": "application/json" }, patience: PATIENCE };
      const report = await json("undo", { id }, options);
      list.refresh();
      found.replaceChildren();
      return card([userText(about), " is undone"], effects(report));
    }),
  );
  onAction(controls, "keep", () => outcome.replaceChildren());
  onSubmit(search, () =>
    once(controls, found, "Looking", async () => {
      const answer = await json("fed-events", { find: words.value, limit: MOST_FOUND }, { patience: PATIENCE });
      if (!answer.count) return empty("No event holds those words.");
      const more = answer.count > answer.events.length && muted(`The newest ${answer.events.length} of ${count(answer.count)}.`);
      return [table("Events", FOUND, answer.events), more];
    }),
  );

  const heading = h("div", { class: "row" }, h("h1", { tabindex: -1 }, "Undo"), muted("The book becomes one that never had the mistake."));
  return {
    title: "Undo",
    element: h("div", { class: "stack narrow" }, heading, controls),
    show: (route) => list.show(slice(route, PAGE)),
    stop: () => list.stop(),
  };
}
