// Works out what this tab shows, and when that has changed.

import { byId } from "../dom.js";
import { draftsChanged } from "../editor/drafts.js";
import { editings } from "../editor/editing.js";
import { shown } from "../router.js";
import { linesOf, selectedPassage } from "../selection.js";

const PACE_MS = 150;
/** In characters. The daemon keeps no more. */
const MAX_SELECTION = 8192;

/**
 * When the person last used the tab. One that was opened in the background has not been used.
 * @type {number | undefined}
 */
let usedAt = document.hidden ? undefined : Date.now();
/** @type {import("../selection.js").Passage | undefined} */
let passage;

function visibleLines() {
  const blocks = byId("view").querySelectorAll("[data-lines]");
  // One that is folded away is where its block is.
  const boxOf = (/** @type {Element} */ block) => (block.checkVisibility() ? block : (block.closest(".block") ?? block)).getBoundingClientRect();
  const countAbove = (/** @type {number} */ y) => {
    let [low, high] = [0, blocks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (boxOf(blocks[middle]).top < y) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  const edge = byId("bar").offsetHeight;
  const above = countAbove(edge);
  const first = above > 0 && boxOf(blocks[above - 1]).bottom > edge ? above - 1 : above;
  const last = countAbove(innerHeight) - 1;
  return first <= last ? { first_line: linesOf(blocks[first]).first, last_line: linesOf(blocks[last]).last } : undefined;
}

export function describeScreen() {
  // Leaving for a terminal must not take the selection away, whatever the browser does with it.
  passage = selectedPassage() ?? (document.hasFocus() ? undefined : passage);
  return {
    url: location.pathname + location.search,
    about: byId("view").querySelector("[data-about]")?.getAttribute("data-about"),
    selection: passage && {
      text: passage.text.slice(0, MAX_SELECTION),
      first_line: passage.firstLine,
      last_line: passage.lastLine,
      truncated: passage.text.length > MAX_SELECTION,
    },
    visible: visibleLines(),
    focused: document.hasFocus(),
    unsaved: hasUnsavedText(),
    idle_ms: usedAt && Date.now() - usedAt,
  };
}

export const hasUnsavedText = () => Boolean(document.querySelector("tandem-editor")) && [...editings].some(({ session }) => session.unsaved);

/** @param {() => void} report Called at once on a change, and then no more often than the pace. */
export function watchScreen(report) {
  let isResting = false;
  let isDue = false;
  const changed = () => {
    isDue = isResting;
    if (isResting) return;
    isResting = true;
    setTimeout(() => {
      isResting = false;
      if (isDue) changed();
    }, PACE_MS);
    report();
  };
  const used = () => {
    usedAt = Date.now();
    changed();
  };
  for (const type of ["pointerdown", "keydown", "wheel"]) addEventListener(type, used, { capture: true, passive: true });
  for (const type of ["scroll", "resize", "input", "select", "selectionchange"]) addEventListener(type, changed, { capture: true, passive: true });
  draftsChanged.listen(changed);
  addEventListener("focus", used);
  addEventListener("blur", report);
  document.addEventListener("visibilitychange", () => (document.hidden ? report() : used()));
  shown.listen(({ moved, changed: blocks }) => {
    if (moved || blocks.length > 0) passage = undefined; // its text may be gone
    changed();
  });
}
