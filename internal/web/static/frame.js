// The frame's own controls: menus, the theme, and the sidebar on a phone.

import { defineAction } from "./actions.js";
import { byId, targetOf } from "./dom.js";
import { refresh, shown } from "./router.js";
import { toast } from "./toast.js";

const YEAR_S = 365 * 24 * 60 * 60;
const MARGIN_PX = 8;

/**
 * Sets a menu beside its button, on the side that has more room.
 * @param {Event} event
 */
function placeMenu(event) {
  const menu = targetOf(event, ".menu");
  const button = menu && document.querySelector(`[popovertarget="${menu.id}"]`)?.getBoundingClientRect();
  if (!menu || !button || menu.matches(":popover-open")) return;
  const isBelow = button.top < innerHeight / 2;
  menu.style.top = isBelow ? `${button.bottom + 4}px` : "auto";
  menu.style.bottom = isBelow ? "auto" : `${innerHeight - button.top + 4}px`;
  menu.style.right = `${Math.max(MARGIN_PX, document.documentElement.clientWidth - Math.max(button.right, 230))}px`;
}

/** @param {KeyboardEvent} press */
function walkMenu(press) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[press.key];
  const menu = step && document.querySelector(".menu:popover-open");
  if (!menu) return;
  press.preventDefault();
  const items = [...menu.querySelectorAll("a, button")].filter((item) => item instanceof HTMLElement);
  const at = items.findIndex((item) => item === document.activeElement);
  items.at(at < 0 ? Math.min(step, 0) : (at + step) % items.length)?.focus();
}

/** @param {MouseEvent} click */
function closeOverlays(click) {
  const menu = targetOf(click, ".menu :is(a, button)")?.closest(".menu:popover-open");
  if (menu instanceof HTMLElement) menu.hidePopover();
}

/** @param {MouseEvent} press */
function closeOnBackdrop(press) {
  if (!(press.target instanceof HTMLDialogElement)) return;
  const { left, right, top, bottom } = press.target.getBoundingClientRect();
  if (press.clientX < left || press.clientX > right || press.clientY < top || press.clientY > bottom) press.target.close();
}

/** @param {boolean} isOpen */
export function setDrawer(isOpen) {
  const isPhone = getComputedStyle(byId("sidebar")).position === "fixed";
  if (document.body.classList.contains("drawer") === (isOpen && isPhone)) return;
  document.body.classList.toggle("drawer");
  (isOpen ? byId("sidebar").querySelector("a") : byId("view"))?.focus({ preventScroll: true });
}

/** @param {HTMLElement} button */
async function chooseTheme({ dataset: { theme = "" } }) {
  document.documentElement.dataset.theme = theme;
  // The server reads it, so that a page never starts in the other theme.
  document.cookie = `tandem_theme=${theme}; Path=/; SameSite=Strict; Max-Age=${theme ? YEAR_S : 0}`;
  await refresh();
}

export function startFrame() {
  defineAction("sidebar", () => setDrawer(!document.body.classList.contains("drawer")));
  defineAction("theme", chooseTheme);
  defineAction("keys", () => /** @type {HTMLDialogElement} */ (byId("keys")).showModal());
  defineAction("copy", async ({ dataset }) => {
    if (!navigator.clipboard) throw new Error("this browser copies only on localhost or over HTTPS");
    await navigator.clipboard.writeText(dataset.text ?? "");
    toast("Copied.");
  });
  addEventListener("beforetoggle", placeMenu, { capture: true });
  addEventListener("click", closeOverlays, { capture: true });
  addEventListener("mousedown", closeOnBackdrop);
  addEventListener("keydown", walkMenu);
  addEventListener("keydown", ({ key }) => key === "Escape" && setDrawer(false));
  shown.listen(({ moved }) => {
    if (moved) setDrawer(false);
  });
}
