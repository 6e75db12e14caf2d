// How new the prices are and what the rates rest on, with the switch for fetching and a place for files.

import { json } from "../api.js";
import { may } from "../connection.js";
import { h, patch } from "../dom.js";
import { count } from "../money.js";
import { badge, empty, failed, figures, muted, note } from "../parts.js";
import { marketHour, toMinute } from "../time.js";

const MAX_MEBIBYTES = 32;
const BUSY_MS = 500;
const IDLE_MS = 5000;
// A panel that has been off the page for this many looks has been dropped.
const MOST_LOOKS_UNSEEN = 3;
const UPLOAD_PATIENCE_MS = 20 * 60_000;

const through = (hour) => (hour ? marketHour(hour) : muted("None yet"));
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

function rateBadge({ source, is_short: isShort }) {
  if (source === "missing") return badge("bad", "none");
  if (source === "published") return badge("good", "your own");
  return isShort ? badge("warn", "short history") : badge("", "computed");
}

const monthRates = (each) =>
  h(
    "p",
    { "data-key": each.month, title: each.details.join("\n") || null },
    h("strong", {}, `Support rates for ${each.month}`),
    " ",
    rateBadge(each),
    each.summary,
  );

const working = ({ step, done, total }) =>
  h(
    "p",
    { class: "row", "data-key": "progress" },
    h("progress", { "aria-label": "Progress with prices", max: total || null, value: total ? done : null }),
    muted(`${step}…`),
  );

function describe(status) {
  if (!status.is_kept) return empty("This server keeps no prices. Whoever runs it can give it a folder for them.");
  const hasPrices = status.day_ahead_through || status.real_time_through;
  const fetched = status.succeeded_at ? `The last fetch with no problem was at ${toMinute(status.succeeded_at)}.` : "";
  return [
    figures([
      ["Day-ahead prices through", through(status.day_ahead_through)],
      ["Real-time prices through", through(status.real_time_through)],
    ]),
    status.progress && working(status.progress),
    status.problems.map((text) => note("bad", text)),
    status.warnings.map((text) => note("warn", text)),
    hasPrices && !status.estimates && note("warn", "Estimates are off by default here, so these prices advance no bid unless its customer has turned them on."),
    status.rates.map(monthRates),
    h("p", { class: "muted" }, `Fetching is ${status.fetching ? "on, every 15 minutes," : "off. It would be"} from ${status.site}. ${fetched}`),
  ];
}

function posted({ new_hours: added, corrected_hours: corrected, rates, problems, notes }) {
  const said = [
    added > 0 && `Posted ${counted(added, "hour")} of prices.`,
    corrected > 0 && `Corrected ${counted(corrected, "hour")}.`,
    !added && !corrected && "The files had no prices that the desk lacks.",
    rates.length > 0 && `Published the support rates for ${rates.join(", ")}.`,
  ];
  return [
    note("good", said.filter(Boolean).join(" ")),
    problems.map((text) => note("bad", text)),
    notes.map((text) => note("warn", text)),
  ];
}

function upload(files) {
  if (files.reduce((sum, file) => sum + file.size, 0) > MAX_MEBIBYTES * 1024 ** 2) {
    throw new Error(`The files are over ${MAX_MEBIBYTES} MiB together. Drop them in a few at a time.`);
  }
  const query = new URLSearchParams(files.flatMap((file) => [["name", file.name], ["size", file.size]]));
  const headers = { "Content-Type": "application/octet-stream" };
  return json(`prices/files?${query}`, {}, { method: "POST", headers, body: new Blob(files), patience: UPLOAD_PATIENCE_MS });
}

// It looks after itself for as long as it is on the page. `onStatus` hears each answer of GET /api/prices.
export function pricesPanel({ onStatus = () => {} } = {}) {
  const shown = h("div", { class: "stack" }, empty("Loading…"));
  const result = h("div", { class: "stack", "aria-live": "polite" });
  const toggle = h("button", { type: "button" });
  const fetchNow = h("button", { type: "button" }, "Fetch now");
  const file = h("input", { type: "file", multiple: true });
  const controls = h("div", { class: "stack" });
  const takesFiles = may("POST /api/prices/files");
  const offered = [
    h("div", { class: "row" }, toggle, fetchNow),
    takesFiles && h("label", {}, muted("Or drop in NYISO’s price files: damlbmp and rtlbmp, as csv or zip"), file),
  ].filter(Boolean);
  const element = h("div", { class: "stack prices" }, shown, controls, result);
  let [status, timer, turn, unseen, acting] = [null, null, 0, 0, false];

  function draw() {
    patch(shown, describe(status));
    if (controls.hasChildNodes() !== status.can_change) controls.replaceChildren(...(status.can_change ? offered : []));
    toggle.textContent = status.fetching ? "Stop fetching" : "Fetch prices from NYISO";
    toggle.className = status.fetching ? "" : "primary";
    fetchNow.hidden = !status.fetching;
    onStatus(status);
  }

  async function look() {
    clearTimeout(timer);
    const mine = ++turn;
    unseen = element.isConnected ? 0 : unseen + 1;
    if (unseen > MOST_LOOKS_UNSEEN) return;
    const answer = await json("prices").catch((error) => error);
    if (mine !== turn) return;
    if (answer instanceof Error) patch(shown, failed(answer));
    else {
      status = answer;
      draw();
    }
    timer = setTimeout(look, acting || status?.progress ? BUSY_MS : IDLE_MS);
  }

  async function act(work, ...meanwhile) {
    if (acting) return;
    acting = file.disabled = true;
    patch(result, meanwhile);
    clearTimeout(timer);
    timer = setTimeout(look, BUSY_MS);
    try {
      patch(result, await work());
    } catch (error) {
      patch(result, failed(error));
    }
    acting = file.disabled = false;
    await look();
  }

  const ask = (path, query, method) => act(async () => void (await json(path, query, { method, headers: { "Content-Type": "application/json" } })));
  const take = (files) => files.length && act(async () => posted(await upload(files)), muted(`Sending ${counted(files.length, "file")}…`));

  toggle.addEventListener("click", () => ask("prices/fetching", { on: String(!status.fetching) }, "PUT"));
  fetchNow.addEventListener("click", () => ask("prices/fetch", {}, "POST"));
  file.addEventListener("change", () => {
    take([...file.files]);
    // Otherwise the same file could not be chosen again.
    file.value = "";
  });
  element.addEventListener("dragover", (event) => takesFiles && status?.can_change && event.preventDefault());
  element.addEventListener("drop", (event) => {
    event.preventDefault();
    event.stopPropagation();
    take([...event.dataTransfer.files]);
  });
  look();
  return element;
}
