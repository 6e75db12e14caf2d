// Says whether the figures are live, a replay, stale or cut off.

import { json } from "./api.js";
import { label } from "./labels.js";
import { toMinute, toSecond } from "./time.js";
import { isAsking, token } from "./token.js";

const BEAT_MS = 2000;
const PATIENCE_MS = 8000;

const STALE = {
  no_worker: "No worker is running, so new events are not being counted. The page will catch up when one starts.",
  behind: "Some events are not counted yet: the workers are behind, or have stopped. The page will catch up when they do.",
  unknown: "The server cannot tell whether every event is counted. It is checking again.",
};

const troubles = new Map();
let status = null;
let failure = null;
let lastGood = null;
let announce;

// Settles when the server has first said what it serves.
export const connected = new Promise((resolve) => (announce = resolve));

export const now = () => Date.parse(status.now);

export const isLive = () => status.live;

// Whether the token's role may use a route, such as "GET /api/explain", or store a type of event.
export const may = (what) => status.caller.may.includes(what);

// The same for a write, which a replayed log never takes.
export const canWrite = (what) => status.live && may(what);

export const caller = () => status.caller;

export const edition = () => status.tariff;

// After the page has changed what the server would say.
export async function refreshStatus() {
  status = await json("status");
  show();
}

// While any source has a trouble, the page is stale. Null clears it.
export function setTrouble(source, message) {
  if (message) troubles.set(source, message);
  else troubles.delete(source);
  show();
}

const behind = () => status?.freshness_cause && `Some events are not counted yet. ${status.freshness_cause}`;

function describe() {
  const since = lastGood ? ` The figures were last current at ${toSecond(lastGood)}.` : "";
  if (isAsking()) return ["locked"];
  if (failure?.status === 0) return ["disconnected", `${failure.message}${since} Trying again.`];
  const trouble = failure?.message ?? behind() ?? STALE[status?.freshness] ?? troubles.values().next().value;
  if (trouble) return ["stale", `${trouble}${since}`];
  if (!status) return ["connecting"];
  return [status.live ? "live" : "replay"];
}

function write(id, text) {
  const element = document.getElementById(id);
  // A screen reader would say it again.
  if (element.textContent !== text) element.textContent = text;
  element.hidden = !text;
}

function show() {
  const [state, warning = ""] = describe();
  document.body.dataset.state = state;
  write("state", label(state));
  write("banner", warning);
  if (status) write("caller", token() ? `This token is ${status.caller.name}, with the role ${status.caller.role}.` : "");
  if (status) write("tariff-notes", status.tariff_notes.join(" "));
  if (status) write("clock", `${status.tariff} · ${status.live ? "" : "a log, as of "}${toMinute(status.now)}`);
}

const powers = ({ caller: { role, customers, sub_accounts: subAccounts } }) => JSON.stringify([role, customers, subAccounts]);

export async function watchConnection() {
  setInterval(show, 500);
  for (;;) {
    try {
      const before = status;
      status = await json("status", {}, { patience: PATIENCE_MS });
      // The views were drawn for the powers of the token before.
      if (before && powers(before) !== powers(status)) location.reload();
      failure = null;
      if (!troubles.size && status.freshness === "current") lastGood = status.now;
      announce();
    } catch (error) {
      failure = error;
    }
    show();
    await new Promise((resolve) => setTimeout(resolve, BEAT_MS));
  }
}
