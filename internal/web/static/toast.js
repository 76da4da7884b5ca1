import { byId, icon, make } from "./dom.js";

const SHORT_MS = 4000;
const LONG_MS = 12_000;
const MOST = 4;

/**
 * Says something in passing. It stays while the pointer or the focus is on it.
 * @param {string} text
 * @param {{isError?: boolean, stays?: boolean, action?: {label: string, run: () => unknown}}} [options] One that stays waits to be dismissed.
 * @returns {HTMLElement} Remove it to take it back.
 */
export function toast(text, { isError = false, stays = false, action } = {}) {
  const all = byId("toasts");
  const button = action && make("button", { class: "button" }, action.label);
  const close = make("button", { class: "icon-button", "aria-label": "Dismiss" }, icon("close"));
  const element = make("div", { class: isError ? "toast error" : "toast", role: isError && "alert" }, isError && icon("warning"), make("span", {}, text), button, close);
  close.addEventListener("click", () => element.remove());
  button?.addEventListener("click", () => {
    element.remove();
    action?.run();
  });
  const expire = () => (element.matches(":hover, :focus-within") ? setTimeout(expire, SHORT_MS) : element.remove());
  if (!stays) setTimeout(expire, isError || action ? LONG_MS : SHORT_MS);
  [...all.children].find((other) => other.textContent === element.textContent)?.remove();
  if (all.children.length >= MOST) all.firstElementChild?.remove();
  return all.appendChild(element);
}
