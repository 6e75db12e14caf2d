// One customer's changes. EventSource cannot send a token, so this reads the stream through fetch.

import { request } from "./api.js";
import { isLive, may, setTrouble } from "./connection.js";

const RETRY_MS = 2000;
const PATIENT_RETRY_MS = 15_000;
// The server pings every five seconds.
const SILENCE_MS = 16_000;

// Calls `onNews` for each change, and whenever the stream has begun. Returns a function that ends it.
export const follow = (customer, onNews) => followRoute("stream", customer, onNews, true);

// The same for changes of credit. The figures are polled as well, and an engine may lack the topic, so a failure is not shown.
export const followCredit = (customer, onNews) =>
  isLive() && may("GET /api/credit-stream") ? followRoute("credit-stream", customer, onNews, false) : () => {};

function followRoute(path, customer, onNews, isNeeded) {
  const source = Symbol();
  let lastId = null;
  let attempt = null;
  let retry;

  function take(frame) {
    const event = /^event: (.*)$/m.exec(frame)?.[1];
    lastId = /^id: (.*)$/m.exec(frame)?.[1] ?? lastId;
    if (event === "ready") setTrouble(source, null);
    if (event) onNews();
  }

  async function read(control) {
    const headers = lastId ? { "Last-Event-ID": lastId } : {};
    const response = await request(path, { customer }, { headers, signal: control.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; ; ) {
      const silence = setTimeout(() => control.abort(), SILENCE_MS);
      const { value, done } = await reader.read().finally(() => clearTimeout(silence));
      if (done) return;
      const frames = (rest + value).split("\n\n");
      rest = frames.pop();
      frames.forEach(take);
    }
  }

  function close() {
    clearTimeout(retry);
    attempt?.abort();
    attempt = null;
  }

  async function open() {
    close();
    // A browser allows six connections to a server, so streams in hidden tabs would starve the one in view.
    if (document.hidden) return;
    const control = (attempt = new AbortController());
    const error = await read(control).catch((thrown) => thrown);
    if (attempt !== control || error?.isPassing === false) return;
    if (isNeeded) setTrouble(source, error?.status ? error.message : "The stream of changes broke off. Reconnecting.");
    retry = setTimeout(open, isNeeded ? RETRY_MS : PATIENT_RETRY_MS);
  }

  document.addEventListener("visibilitychange", open);
  open();
  return () => {
    document.removeEventListener("visibilitychange", open);
    close();
    setTrouble(source, null);
  };
}
