// The morning's view: where a customer stands and what has changed. On a new desk, the first steps.

import { canSubmit } from "../access.js";
import { post } from "../api.js";
import { canWrite, isLive, may } from "../connection.js";
import { h, patch } from "../dom.js";
import { onAction } from "../forms.js";
import { components, headline } from "../headline.js";
import { missingCard, onDismissal } from "../panels/missing.js";
import { sincePanel } from "../panels/since.js";
import { stepsPanel } from "../panels/steps.js";
import { whosePanel } from "../panels/whose.js";
import { empty, failed, madeUp, muted, note, userText } from "../parts.js";
import { Region } from "../region.js";
import { href } from "../route.js";
import { followCredit } from "../stream.js";
import { marketHour } from "../time.js";

const isUnfinished = (steps) => Boolean(steps?.is_guided) && !(steps.has_credit && steps.has_prices && steps.has_bids);

function standingOf(name) {
  const [since, parts] = [may("GET /api/page/since") ? sincePanel(name) : null, h("div")];
  const route = { view: "customer", name };
  let standing = null;

  function render(customer) {
    const before = standing;
    standing = JSON.stringify(customer);
    if (before !== null && before !== standing) since?.refresh();
    patch(parts, components(customer, route));
    return headline(customer, route);
  }

  const totals = new Region({ path: "totals", render, every: 2000 });
  const prices = new Region({
    path: "prices",
    render: pricesLine,
    every: 3000,
    element: h("div", { class: "only-if-full" }),
  });
  const missing = new Region({
    path: "page/missing",
    render: (each) => missingCard(name, each),
    every: 3000,
    element: h("div", { class: "only-if-full" }),
  });
  const onward = h(
    "div",
    { class: "row" },
    canWrite("bid_submitted") && h("a", { class: "button primary", href: href({ view: "bids" }) }, "Add bids"),
    canSubmit() && h("a", { class: "button", href: href({ view: "submit", name }) }, "Submit bids"),
    h("a", { class: "button", href: href(route) }, "See the positions"),
  );
  onDismissal(
    missing.element,
    () => missing.refresh(),
    (error) => patch(missing.element, failed(error)),
  );
  totals.show({ customer: name });
  if (may("GET /api/page/missing")) missing.show({ customer: name });
  if (isLive()) prices.show({});
  since?.show();
  const unfollow = followCredit(name, () => totals.refresh());
  return {
    elements: [
      totals.element,
      missing.element,
      prices.element,
      h("div", { class: "overview start" }, since?.element, h("section", { class: "card stack" }, parts, onward)),
    ],
    show: () => since?.show(),
    stop() {
      for (const each of [totals, missing, prices, since]) each?.stop();
      unfollow();
    },
  };
}

// Old prices leave losses unseen, so the morning's view says how new they are.
function pricesLine(status) {
  if (!status.is_kept || !(status.fetching || status.real_time_through)) return null;
  const troubles = [...status.problems, ...status.warnings];
  const through = status.real_time_through
    ? `Real-time prices are in through ${marketHour(status.real_time_through)}.`
    : "There are no real-time prices yet.";
  const onward = h("a", { href: href({ view: "prices" }) }, "See the prices");
  if (status.progress)
    return h(
      "p",
      { class: "working" },
      h("progress", { "aria-label": "Prices" }),
      `${status.progress.step}… The figures may still move.`,
    );
  const failure = status.problems.length > 0 && "The last fetch failed. ";
  if (troubles.length) return note("warn", `${through} `, failure, status.warnings.map((each) => `${each} `), onward);
  const short =
    status.rates.some((each) => each.is_short) && "The support rates rest on less history than the tariff asks for. ";
  return h("p", { class: "muted" }, `${through} `, !status.fetching && "Fetching is off. ", short, onward);
}

export function todayView() {
  const [heading, title] = [h("h1", { tabindex: -1 }, "Today"), h("span", { class: "row" })];
  const [outcome, guide, body] = [1, 2, 3].map(() => h("div", { class: "stack only-if-full" }));
  const element = h("div", { class: "stack today" });
  let [name, state, steps, standing] = [undefined, undefined, null, null];

  function draw() {
    if (name === undefined || state === undefined) return;
    const isSettingUp = isUnfinished(state) && !state.has_bids;
    heading.textContent = isSettingUp ? "Set up your desk" : "Today";
    element.classList.toggle("narrow", isSettingUp);
    patch(
      title,
      isSettingUp
        ? muted("Four steps lead to your credit requirement.")
        : name !== null && [h("strong", {}, userText(name)), madeUp([name])],
    );
    const wanted = isSettingUp ? null : name;
    if (standing && standing.name === wanted) return;
    standing?.stop();
    standing = wanted === null ? null : { name, ...standingOf(name) };
    const nobody =
      !isSettingUp && empty("No customers yet. ", canWrite("bid_submitted") && h("a", { href: href({ view: "bids" }) }, "Add some bids"));
    body.replaceChildren(...(standing?.elements ?? [nobody].filter(Boolean)));
  }

  function onDone(told) {
    if (told) outcome.replaceChildren(told);
    setup.refresh();
    whose.refresh();
  }

  function renderSetup({ steps: latest, suggested }) {
    state = latest;
    if (isUnfinished(state)) {
      if (!steps) guide.append((steps = stepsPanel(suggested, onDone)).element);
      steps.show(state);
    } else if (steps) {
      steps = null;
      guide.replaceChildren();
    }
    draw();
    const turnOn = h("button", { type: "button", class: "small", "data-action": "estimate" }, "Turn estimates on");
    const isOff = state?.has_bids && !state.estimates;
    return (
      isOff &&
      note(
        "",
        "Estimates are off, so a bid stays open until its results are reported. ",
        "With them on, NYISO's prices settle it, and each week's bill is taken as paid when due. ",
        turnOn,
      )
    );
  }

  const setup = new Region({
    path: "page/setup",
    render: renderSetup,
    every: 2000,
    element: h("div", { class: "stack only-if-full" }),
  });
  const whose = whosePanel((chosen) => {
    name = chosen;
    draw();
  });
  onAction(setup.element, "estimate", (_, button) => {
    button.disabled = true;
    post("page/estimates", { lifecycle: true, payments: true }).then(
      () => onDone(),
      (error) => onDone(failed(error)),
    );
  });
  element.append(h("div", { class: "row" }, heading, title, whose.element), outcome, setup.element, body, guide);
  return {
    title: "Today",
    element,
    show() {
      setup.show({});
      whose.show();
      standing?.show();
    },
    stop: () => [setup, whose, standing].forEach((each) => each?.stop()),
  };
}
