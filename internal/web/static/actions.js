// What buttons and keys do, by their attributes:
//
//   data-action="NAME"  runs what defineAction gave that name
//   data-op="NAME"      runs an operation on data-args, toasts data-done, and goes to data-then
//   data-shortcut="e"   lets that key click the element

import { explain, op } from "./api.js";
import { byId, isTyping, targetOf } from "./dom.js";
import { go, refresh, shown } from "./router.js";
import { toast } from "./toast.js";

const TYPING_ON_MS = 1500;

/** @type {Map<string, (element: HTMLElement) => unknown>} */
const actions = new Map();

/** @type {WeakSet<HTMLElement>} */
const busy = new WeakSet();

/**
 * @param {string} name
 * @param {(element: HTMLElement) => unknown} run What it throws is shown to the person.
 */
export function defineAction(name, run) {
  actions.set(name, run);
}

/**
 * Does some work, and tells the person if it fails.
 * @param {() => unknown} work
 */
export async function attempt(work) {
  try {
    await work();
  } catch (error) {
    toast(explain(error), { isError: true });
  }
}

/** @param {HTMLElement} button */
async function runOperation(button) {
  const { op: name = "", args = "{}", done, then: next } = button.dataset;
  await op(name, JSON.parse(args));
  if (done) toast(done);
  await (next ? go(next) : refresh());
}

/** @param {MouseEvent} click */
async function onClick(click) {
  const element = targetOf(click, "[data-action], [data-op]");
  if (!element || (element.matches("a") && (click.ctrlKey || click.metaKey))) return;
  click.preventDefault();
  if (busy.has(element)) return;
  busy.add(element);
  element.setAttribute("aria-busy", "true");
  await attempt(() => (actions.get(element.dataset.action ?? "") ?? runOperation)(element));
  element.removeAttribute("aria-busy");
  busy.delete(element);
}

/** The field that was last typed in, and when. */
let typed = { field: /** @type {Element | null} */ (null), at: 0 };

/** Whether a refresh has taken away the field of someone who is still typing, and does not mean any shortcut. */
function isTypingOn() {
  if (!typed.field || typed.field.isConnected || performance.now() - typed.at > TYPING_ON_MS) return false;
  typed.at = performance.now();
  return true;
}

/** @param {KeyboardEvent} press */
function onKey(press) {
  if (isTypingOn()) return;
  if (press.defaultPrevented || press.ctrlKey || press.metaKey || press.altKey || isTyping() || document.querySelector("dialog[open]")) return;
  const element = document.querySelector(`[data-shortcut="${CSS.escape(press.key)}"]`);
  if (element instanceof HTMLElement) {
    press.preventDefault();
    element.click();
  }
}

export function startActions() {
  document.addEventListener("click", onClick);
  addEventListener("keydown", onKey);
  byId("view").addEventListener("input", () => (typed = { field: document.activeElement, at: performance.now() }));
  addEventListener("click", () => (typed.field = null));
  shown.listen(({ moved }) => moved && (typed.field = null));
}
