// Which views the token can use. This only spares people a refusal: the server is what refuses.

import { caller, canWrite, isLive, may } from "./connection.js";

export const canSubmit = () => canWrite("POST /api/submit") && may("GET /api/limits");

const NEEDS = new Map([
  ["today", () => may("GET /api/totals")],
  ["submit", canSubmit],
  ["bids", () => canWrite("POST /api/page/upload")],
  ["credit", () => may("GET /api/page/account")],
  ["limits", () => may("GET /api/limits")],
  ["prices", () => isLive() && may("GET /api/prices")],
  ["customers", () => may("GET /api/customers")],
  ["customer", () => may("GET /api/totals")],
  ["rejected", () => may("GET /api/rejections")],
  ["undo", () => isLive() && may("GET /api/feeds") && caller().customers === null],
]);

export const isOffered = (view) => NEEDS.get(view)?.() ?? true;

// A credit manager's files hold credit and payments, and never bids.
export const uploadTitle = () => (may("bid_submitted") ? "Add bids" : "Add a file");

export function showOffered() {
  for (const link of document.querySelectorAll(".top nav a")) link.hidden = !isOffered(link.hash.slice(2));
  if (!may("bid_submitted")) document.getElementById("to-bids").textContent = uploadTitle();
}
