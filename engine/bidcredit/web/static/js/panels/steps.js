// The four steps from an empty desk to a requirement.

import { post } from "../api.js";
import { edition, refreshStatus } from "../connection.js";
import { h, onSubmit, patch } from "../dom.js";
import { customerField, once } from "../forms.js";
import { badge, muted } from "../parts.js";
import { creditForm } from "./entry.js";
import { pricesPanel } from "./prices.js";
import { uploadPanel } from "./upload.js";

const EDITIONS = [
  [
    "nyiso-2023",
    "For today's trading. It has the support rates in force since September 2023. It is a reconstruction: we do not hold " +
      "NYISO's amended text, and its groups of hours were recalled by a language model. Compare its figures with NYISO's own.",
  ],
  ["nyiso-2017", "NYISO's text of about 2017. Its support rates were replaced in September 2023."],
  ["nyiso-2015", "NYISO's text of about 2015, for studying that period."],
  ["nyiso-2010", "NYISO's text of about 2010, which holds no credit for imports, exports or wheels."],
];

function editionForm(suggested, onDone) {
  const choice = ([name, about]) =>
    h(
      "label",
      { class: "choice" },
      h("input", { type: "radio", name: "edition", value: name, checked: name === suggested }),
      h(
        "span",
        {},
        h("strong", {}, name),
        " ",
        name === suggested && badge("good", "suggested"),
        h("div", { class: "muted" }, about),
      ),
    );
  const go = h(
    "div",
    { class: "row" },
    h("button", { class: "primary" }, "Use this edition"),
    muted("It is fixed once the desk holds anything."),
  );
  const [controls, outcome] = [h("fieldset", { class: "stack" }, EDITIONS.map(choice), go), h("div")];
  const form = h("form", { class: "stack" }, controls, outcome);
  return onSubmit(form, () =>
    once(controls, outcome, "Saving…", async () => {
      await post("page/edition", { edition: form.elements.edition.value });
      await refreshStatus();
      onDone();
    }),
  );
}

// `onDone` hears that a step may have been taken, with anything that should stay in view.
export function stepsPanel(suggested, onDone) {
  const customer = customerField("Your firm", "As your traders' sheets name it, if they do.");
  const prices = pricesPanel();
  customer.input.required = true;
  const steps = [
    {
      title: "Choose an edition",
      about: "An edition is one text of the credit rules in NYISO's tariff, its rule book.",
      body: editionForm(suggested, () => onDone()),
      isDone: (state) => state.has_edition,
      isClosed: (state) => !state.may_choose_edition,
      done: edition,
    },
    {
      title: "Enter your credit",
      about: "This is what you have posted with NYISO, or what it has granted you. You can add more later.",
      body: creditForm(customer, () => onDone()).element,
      isDone: (state) => state.has_credit,
    },
    {
      title: "Get NYISO's prices",
      about: "Past prices set the credit that each MWh needs, and the desk estimates your bids' results from new ones.",
      body: prices,
      isDone: (state) => state.has_prices,
    },
    {
      title: "Add your bids",
      about: "You will see how the file is understood, and what its bids cost, before it is stored.",
      body: uploadPanel(onDone).element,
      isDone: (state) => state.has_bids,
    },
  ].map((step) => {
    const summary = h("summary");
    const element = h(
      "details",
      { class: "card step" },
      summary,
      h("div", { class: "stack" }, h("p", {}, step.about), step.body),
    );
    return { ...step, summary, element };
  });
  let next;

  function show(state) {
    const first = steps.find((step) => !step.isDone(state));
    for (const [index, step] of steps.entries()) {
      const isDone = step.isDone(state);
      patch(step.summary, h("h2", {}, `${index + 1}. ${step.title}`), isDone && badge("good", step.done?.() ?? "done"));
      // The prices stay in view, since they may still be arriving, and say how much history there is.
      if (first !== next) step.element.open = step === first || (step.element.open && step.body === prices);
      step.body.hidden = Boolean(step.isClosed?.(state));
      // Whatever is entered fixes the edition.
      step.element.inert = index > 0 && !state.has_edition;
    }
    next = first;
  }

  customer.load();
  return {
    element: h(
      "div",
      { class: "stack" },
      steps.map((step) => step.element),
    ),
    show,
  };
}
