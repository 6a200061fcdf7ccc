// Asks for the token when the service wants one.

import { token } from "./storage.js";

// What an HTTP header can carry.
const SENDABLE = /^[\x20-\x7e]+$/;
const REFUSED = "The service did not accept that token.";

const form = document.getElementById("token-prompt");
const input = document.getElementById("token");
const fault = document.getElementById("token-fault");
const forget = document.getElementById("forget-token");

export function whenTokenChanges(onGiven, onForgotten) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const given = input.value.trim();
    fault.textContent = SENDABLE.test(given) ? "" : REFUSED;
    if (fault.textContent) return;
    token.set(given);
    onGiven();
  });
  forget.addEventListener("click", onForgotten);
  forget.hidden = !token.get();
}

/** Drops the token, if there is one, and asks for another. */
export function openTokenPrompt(wasRefused) {
  fault.textContent = wasRefused && token.get() ? REFUSED : "";
  token.set(null);
  forget.hidden = true;
  form.hidden = false;
  input.focus();
  input.select();
}

export function closeTokenPrompt() {
  form.reset();
  form.hidden = true;
  forget.hidden = !token.get();
}
