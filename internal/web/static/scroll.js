// Keeps the reader's place, and draws the eye to a change.

import { anchorNamed } from "./anchors.js";
import { byId } from "./dom.js";
import { linesOf } from "./selection.js";

const FLASH_MS = 2400;
/** More than a window holds. */
const MOST_FLASHED = 200;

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
  const [, first, last = first] = /^L(\d+)(?:-L?(\d+))?$/.exec(name) ?? [];
  const named = name && (anchorNamed(view, name) ?? view.querySelector(`#${CSS.escape(name)}`));
  const targets = named ? [named] : first ? blocksAt(Number(first), Number(last)) : [];
  if (targets.length === 0) return false;
  for (let fold = targets[0].closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null) fold.open = true;
  const height = targets[targets.length - 1].getBoundingClientRect().bottom - targets[0].getBoundingClientRect().top;
  targets[0].scrollIntoView({ block: named || height > innerHeight / 2 ? "start" : "center" });
  for (const target of targets.slice(0, MOST_FLASHED)) flash(target);
  return true;
}

/**
 * The innermost blocks that show any of these lines, or else the one before them.
 * @param {number} first
 * @param {number} last
 */
function blocksAt(first, last) {
  const begun = [...byId("view").querySelectorAll("[data-lines]")].filter((block) => linesOf(block).first <= last);
  const touched = begun.filter((block) => linesOf(block).last >= first);
  return touched.length > 0 ? touched.filter((block, i) => !block.contains(touched[i + 1] ?? null)) : begun.slice(-1);
}
