// Keeps the reader's place, and draws the eye to a change.

import { anchorNamed } from "./anchors.js";
import { byId } from "./dom.js";

const FLASH_MS = 2400;

/**
 * Runs change, then scrolls so that what was at the top of the window is there still.
 * @template Result
 * @param {() => Result} change
 */
export function keepingPlace(change) {
  /** @type {{element: Element, sum: string | null, top: number}[]} */
  const marks = [];
  const edge = byId("bar").offsetHeight;
  // At the very top, what is added above should come into view.
  for (const element of scrollY > 0 ? byId("view").querySelectorAll("[data-sum]") : []) {
    const { top } = element.getBoundingClientRect();
    if (top < edge) marks.length = 0;
    marks.push({ element, sum: element.getAttribute("data-sum"), top });
    if (top > innerHeight) break;
  }
  if (marks.length > 1 && marks[0].top < edge) marks.push(...marks.splice(0, 1)); // the one that is half out of sight is the last resort
  const result = change();
  const mark = marks.find(({ element, sum }) => element.isConnected && element.getAttribute("data-sum") === sum);
  if (mark) scrollBy(0, mark.element.getBoundingClientRect().top - mark.top);
  return result;
}

/**
 * Tints an element for a moment.
 * @param {Element} element
 * @param {string} [colour] The accent, unless given.
 */
export function flash(element, colour = "var(--accent)") {
  const tint = `color-mix(in srgb, ${colour} 18%, transparent)`;
  const lit = { backgroundColor: tint, boxShadow: element.matches("tr, .rows > *") ? "none" : `0 0 0 4px ${tint}`, borderRadius: "3px" };
  element.animate([lit, { ...lit, offset: 0.4 }, { borderRadius: "3px" }], { duration: FLASH_MS, id: "flash" });
}

/**
 * Scrolls to what the address names after its #: an id, a heading, or lines as in L3-L5.
 * @returns {boolean} Whether there is such a thing.
 */
export function revealFragment() {
  let name = location.hash.slice(1);
  try {
    name = decodeURIComponent(name);
  } catch {
    // A stray % stands for itself.
  }
  const view = byId("view");
  const line = Number(/^L(\d+)/.exec(name)?.[1]);
  const blocks = [...view.querySelectorAll("[data-lines]")];
  const target = name && (anchorNamed(view, name) ?? view.querySelector(`#${CSS.escape(name)}`) ??
    blocks.findLast((block) => Number.parseInt(block.getAttribute("data-lines") ?? "", 10) <= line));
  if (!target) return false;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null) fold.open = true;
  target.scrollIntoView({ block: line ? "center" : "start" });
  flash(target);
  return true;
}
