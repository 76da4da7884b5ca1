// The buttons that make, copy and revoke read-only links. The server renders the dialog and the list.

import { defineAction } from "./actions.js";
import { explain, op } from "./api.js";
import { byId, make } from "./dom.js";
import { here, refresh } from "./router.js";
import { toast } from "./toast.js";

/**
 * Speaks in the dialog if it is open, since a toast would be behind it.
 * @param {string} text
 * @param {boolean} [isError]
 */
function say(text, isError = false) {
  const line = document.querySelector("#share-dialog[open] #share-news");
  if (line) line.replaceChildren(make("span", { class: isError && "problem" }, text));
  else toast(text, { isError });
}

/**
 * @param {(button: HTMLElement) => Promise<unknown>} action
 * @returns {(button: HTMLElement) => Promise<unknown>}
 */
const explained = (action) => (button) => action(button).catch((error) => say(explain(error), true));

async function open() {
  byId("share-news").replaceChildren();
  /** @type {HTMLDialogElement} */ (byId("share-dialog")).showModal();
  await refresh(); // links raise no events
}

/** @param {string} id */
async function copy(id) {
  const field = /** @type {HTMLInputElement} */ (byId(`share-url-${id}`));
  field.focus();
  field.select();
  // Browsers have no clipboard on plain HTTP beyond loopback, and may refuse it.
  const isCopied = await navigator.clipboard?.writeText(field.value).then(() => true, () => false);
  say(isCopied ? "Link copied." : "The link is selected, ready to copy.");
}

async function create() {
  const lifetime = /** @type {HTMLSelectElement} */ (byId("share-for")).value;
  /** @type {{id: string}} */
  const { id } = await op("share", { path: here().path, for: lifetime });
  await refresh();
  if (document.getElementById(`share-url-${id}`)) await copy(id);
}

/** @param {HTMLElement} button */
async function revoke({ dataset: { id, done = "" } }) {
  await op("unshare", { link: id });
  await refresh();
  say(done);
  (document.querySelector("#share-dialog[open]") ? byId("share-for") : byId("view")).focus();
}

export function startSharing() {
  defineAction("share", explained(open));
  defineAction("share-create", explained(create));
  defineAction("share-copy", ({ dataset }) => copy(dataset.id ?? ""));
  defineAction("share-revoke", explained(revoke));
}
