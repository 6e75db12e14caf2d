// The access token, which is kept for this tab only and never goes into a URL.

import { onSubmit } from "./dom.js";

const KEY = "bidcredit-token";
const form = document.getElementById("token");
const input = form.querySelector("input");
const forget = document.getElementById("forget");
let asking = null;
let answer = () => {};

export const token = () => sessionStorage.getItem(KEY);

function showForm(shown) {
  form.hidden = !shown;
  // The view is hidden and not removed, so that what was typed into it is still there afterwards.
  document.querySelector("main").hidden = shown;
  forget.hidden = !token();
}

// Settles once there is another token to try. Requests that are refused together share one prompt.
export function askForToken(refused) {
  if (asking || refused !== token()) return asking;
  sessionStorage.removeItem(KEY);
  form.querySelector("[role=alert]").textContent = refused ? "The server does not accept that token." : "";
  showForm(true);
  input.focus();
  asking = new Promise((resolve) => (answer = resolve));
  return asking;
}

export const isAsking = () => asking !== null;

onSubmit(form, () => {
  sessionStorage.setItem(KEY, input.value.trim());
  input.value = "";
  asking = null;
  showForm(false);
  answer();
});

forget.addEventListener("click", () => {
  sessionStorage.removeItem(KEY);
  location.reload();
});

showForm(false);
