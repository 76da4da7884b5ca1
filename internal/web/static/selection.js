// What the person has selected, with the lines of the file that it is in.

import { byId } from "./dom.js";

/**
 * @typedef {object} Passage
 * @property {string} text As it is shown, which in a note is not quite its source.
 * @property {number} firstLine From 1, or 0 if what is shown has no lines.
 * @property {number} lastLine
 */

/**
 * The first and last line of the block that a node is in.
 * @param {Node} node
 */
export function linesOf(node) {
  const lines = (node instanceof Element ? node : node.parentElement)?.closest("[data-lines]")?.getAttribute("data-lines") ?? "0";
  const [first, last = first] = lines.split("-").map(Number);
  return { first, last };
}

/** @returns {Passage | undefined} */
export function selectedPassage() {
  const field = document.activeElement;
  if (field instanceof HTMLTextAreaElement) {
    const text = field.value.slice(field.selectionStart, field.selectionEnd);
    const editor = field.closest("tandem-editor");
    if (!text || !(editor instanceof HTMLElement)) return undefined;
    // The editor leaves the stamp out.
    const inFile = (/** @type {number} */ line) => (line > Number(editor.dataset.stampAfter) ? line + Number(editor.dataset.stampLines) : line);
    const first = field.value.slice(0, field.selectionStart).split("\n").length;
    return { text, firstLine: inFile(first), lastLine: inFile(first + text.trimEnd().split("\n").length - 1) };
  }
  const selection = getSelection();
  const text = selection?.toString().trim();
  const range = text && selection?.getRangeAt(0);
  if (!range || !byId("view").contains(range.commonAncestorContainer)) return undefined;
  // A triple click ends at the very start of the next block, which is not selected.
  const blocks = [...byId("view").querySelectorAll("[data-lines]:not(:has([data-lines]))")].filter((block) => range.intersectsNode(block));
  const last = range.endOffset === 0 && blocks.length > 1 ? blocks.at(-2) : blocks.at(-1);
  const start = linesOf(range.startContainer);
  return { text, firstLine: start.first || linesOf(blocks[0] ?? range.startContainer).first, lastLine: last ? linesOf(last).last : start.last };
}
