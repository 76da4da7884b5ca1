// Keeps what has been typed but not sent, across refreshes and reloads.

import { here } from "./router.js";

/** Stands in for the browser's storage where that is full or forbidden. @type {Map<string, string>} */
const unstored = new Map();

/** @param {string} name */
const keyOf = (name) => `tandem comment ${here().root} ${name}`;

/** @param {string} name */
export function draftOf(name) {
  try {
    return unstored.get(name) ?? localStorage.getItem(keyOf(name)) ?? "";
  } catch {
    return "";
  }
}

/**
 * @param {string} name
 * @param {string} text Empty text forgets the draft.
 */
export function keepDraft(name, text) {
  try {
    if (text) localStorage.setItem(keyOf(name), text);
    else localStorage.removeItem(keyOf(name));
    unstored.delete(name);
  } catch {
    unstored.set(name, text);
  }
}
