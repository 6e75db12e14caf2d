// Sends batches to the gate. Until one has its verdict, the same content keeps the same ID, even after a reload.

import { json } from "./api.js";
import { randomDigits } from "./forms.js";

const KEY = "bidcredit-unanswered";
const REFUSED = 422;
const ID_IN_USE = 409;
// After anything else, such as a proxy's time-out, the bids may have been booked.
const NEVER_ASKED = [400, 403, 413, 415];

// Each has its `id`, its `customer`, and the `fingerprint` of its content.
export const unanswered = () => JSON.parse(sessionStorage.getItem(KEY) ?? "[]");

const keep = (batches) => sessionStorage.setItem(KEY, JSON.stringify(batches));

export const forget = (id) => keep(unanswered().filter((each) => each.id !== id));

// FNV-1a, since a page served over plain HTTP has no SHA. A collision only gets the error for an ID in use.
function fingerprintOf({ body, query }) {
  const bytesOf = (part) => (typeof part === "string" ? new TextEncoder().encode(part) : new Uint8Array(part));
  const hash = (part) => bytesOf(part).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return `${hash(JSON.stringify(query))} ${hash(body)}`;
}

// Gives the batch's `id` with either the gate's `result`, or an `error` and whether the bids `mayBeBooked`.
export async function sendBatch(customer, batch) {
  const fingerprint = fingerprintOf(batch);
  const earlier = unanswered().find((each) => each.fingerprint === fingerprint);
  const id = earlier?.id ?? `page-${randomDigits()}${randomDigits()}`;
  if (!earlier) keep([...unanswered(), { id, customer, fingerprint }]);
  const options = { method: "POST", headers: { "Content-Type": batch.type }, body: batch.body, alsoAnswers: REFUSED };
  try {
    const result = await json("submit", { ...batch.query, batch_id: id }, options);
    if (result.batch_id !== id) throw new Error("The answer was not the gate's.");
    forget(id);
    return { id, result };
  } catch (error) {
    const isSettled = error.status === ID_IN_USE || (!earlier && NEVER_ASKED.includes(error.status));
    if (isSettled) forget(id);
    return { id, error, mayBeBooked: !isSettled };
  }
}
