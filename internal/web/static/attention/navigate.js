// Goes where an agent points, unless that would interrupt the person.

import { nameOf } from "../actor.js";
import { isTyping } from "../dom.js";
import { baseOf } from "../paths.js";
import { go, shown } from "../router.js";
import { toast } from "../toast.js";
import { hasUnsavedText } from "./screen.js";

/**
 * @typedef {object} Order
 * @property {number} id
 * @property {string} actor
 * @property {string} path
 * @property {string} url
 */

/** How long after the last key someone who has left the field still counts as typing. */
const PAUSE_MS = 10_000;

/** @type {{field: Element, at: number} | undefined} */
let typed;
/**
 * It stays, since the person may be in another window when it comes.
 * @type {HTMLElement | undefined}
 */
let notice;
/** @type {HTMLElement | undefined} */
let wayBack;

function whyBusy() {
  if (document.querySelector("dialog[open], :popover-open")) return "dialog";
  const field = typed?.field.checkVisibility() ? typed.field : undefined;
  const isPausing = field && Date.now() - (typed?.at ?? 0) < PAUSE_MS;
  const hasBegunAMessage = field instanceof HTMLTextAreaElement && field.value !== "" && !field.closest("tandem-editor");
  return (isTyping() && document.hasFocus()) || isPausing || hasBegunAMessage || hasUnsavedText() ? "typing" : undefined;
}

/**
 * @param {string} text
 * @param {string} label
 * @param {() => unknown} run
 */
function tell(text, label, run) {
  notice?.remove();
  notice = toast(text, { stays: true, action: { label, run } });
}

/**
 * @param {Order} order
 * @returns {Promise<string | undefined>} Why the page stayed, if it did.
 */
export async function obey({ actor, path, url }) {
  const who = actor === "user" ? "A command" : nameOf(actor);
  const what = path === "." ? "the home screen" : baseOf(path);
  const from = { href: location.href, top: scrollY };
  const busy = whyBusy() ?? ((await go(url)) ? undefined : "interrupted");
  if (busy) {
    tell(`${who} wants to show you ${what}.`, "Show", () => go(url));
  } else {
    tell(`${who} opened ${what}.`, "Go back", async () => (await go(from.href)) && scrollTo(0, from.top));
    wayBack = notice;
  }
  return busy;
}

export function startObeying() {
  addEventListener("input", ({ target }) => {
    if (target instanceof Element && isTyping()) typed = { field: target, at: Date.now() };
  }, { capture: true });
  shown.listen(({ moved }) => moved && wayBack?.remove());
}
