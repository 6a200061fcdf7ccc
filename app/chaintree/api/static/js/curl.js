// Commands, and requests as commands, that can be pasted into a shell.

import { html, setText } from "./dom.js";
import { addressOf } from "./service.js";
import { token } from "./storage.js";

const COPIED_MS = 1500;

export const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl(path, body, method) {
  return [
    `curl ${method ? `-X ${method} ` : ""}${quoted(addressOf(path).href)}`,
    // The variable, never the token itself: screens get shared.
    ...(token.get() ? ['-H "Authorization: Bearer $CHAINTREE_TOKEN"'] : []),
    "-H 'Content-Type: application/json'",
    `-d ${quoted(JSON.stringify(body))}`,
  ].join(" \\\n  ");
}

export function curlBlock() {
  const { element, update } = commandBlock();
  return { element, update: (path, body, method) => update(curl(path, body, method)) };
}

export function commandBlock() {
  const code = html("code");
  const copy = html("button", { type: "button" }, "Copy");
  copy.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent);
      copy.textContent = "Copied";
    } catch {
      // There is no clipboard over plain HTTP on another host.
      getSelection().selectAllChildren(code);
      copy.textContent = "Selected";
    }
    setTimeout(() => (copy.textContent = "Copy"), COPIED_MS);
  });
  return {
    element: html("div", { class: "command" }, html("pre", {}, code), copy),
    update: (command) => setText(code, command),
  };
}
