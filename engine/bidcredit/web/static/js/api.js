// Calls to the HTTP API.

import { queryOf } from "./route.js";
import { askForToken, token } from "./token.js";
import { plain, reword } from "./wording.js";

export class ApiError extends Error {
  // A status of 0 is no answer at all.
  constructor(status, message = "The server does not answer.", field = null) {
    super(message);
    this.status = status;
    this.field = field;
  }

  get isPassing() {
    return this.status === 0 || this.status >= 500;
  }
}

// The server did nothing with the request, which can simply be made again.
class BusyError extends ApiError {
  isBusy = true;
}

function unanswered() {
  throw new ApiError(0);
}

// `alsoAnswers` is a status that is no error for this route.
export async function request(path, query = {}, { headers, patience = 120_000, signal, alsoAnswers, ...options } = {}) {
  for (;;) {
    const sent = token();
    const response = await fetch(`api/${path}${queryOf(query)}`, {
      ...options,
      signal: signal ?? AbortSignal.timeout(patience),
      headers: { ...headers, ...(sent && { Authorization: `Bearer ${sent}` }) },
    }).catch(unanswered);
    if (response.ok || response.status === alsoAnswers) return response;
    if (response.headers.has("Retry-After")) throw new BusyError(response.status, ...(await reason(response)));
    if (response.status !== 401) throw new ApiError(response.status, ...(await reason(response)));
    await askForToken(sent);
  }
}

async function reason(response) {
  const { detail, field } = await response.json().catch(() => ({}));
  if (Array.isArray(detail)) return [detail.map((each) => `${each.loc.at(-1)}: ${each.msg}.`).join(" ")];
  return [plain(detail ?? `The server answered with status ${response.status}.`), field];
}

// A sender's meta may hold numbers that a float would round.
function keepDigits(_, value, context) {
  const wouldChange = typeof value === "number" && context && String(value) !== context.source;
  return wouldChange ? JSON.rawJSON(context.source) : value;
}

export async function json(path, query, options) {
  const text = await (await request(path, query, options)).text().catch(unanswered);
  return reword(JSON.parse(text, text.includes('"meta"') ? keepDigits : undefined));
}

export const post = (path, body) =>
  json(path, {}, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

// Through fetch, since a plain link cannot carry the token.
export async function download(path, query, filename) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request(path, query)).blob());
  link.download = filename;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
