// Finds passages in a file as it is shown. Its source and its rendering have
// the same letters, so only those are compared. internal/passage agrees on what a letter is.

import { byId } from "./dom.js";
import { linesOf } from "./selection.js";

const LETTERS = /[\p{L}\p{N}\p{So}]/gu;
/** What is shown with a file, but is not its text. */
const ADDED = "button, svg, .unset, [aria-hidden=true], .for-readers, .note-name, .provenance, .banner, sup:has(> a)";
const MOST_BEFORE = 200;

/**
 * @typedef {object} Quotation
 * @property {string} quote As it is shown.
 * @property {string} before What precedes it in its block.
 * @property {number} line The first of that block, or 0.
 * @property {number} lastLine
 */

/** The element that shows the file which can be commented on. */
export const fileElement = () => byId("view").querySelector("[data-comments-on] > :is(.note, .data)");

/** @param {string} text */
const lettersOf = (text) => text.match(LETTERS)?.join("") ?? "";

/** A callout's kind is shown in another case. @param {string} text */
const folded = (text) => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

/** @param {Node} root */
function textNodesIn(root) {
  if (root instanceof Text) return root.parentElement?.closest(ADDED) ? [] : [root];
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  const nodes = [];
  for (let node = walker.nextNode(); node; node = walker.nextNode()) {
    if (node instanceof Text && !node.parentElement?.closest(ADDED)) nodes.push(node);
  }
  return nodes;
}

/**
 * The file's own text in a range, piece by piece.
 * @param {Range} range
 * @param {Element} file
 */
function piecesIn(range, file) {
  const root = file.contains(range.commonAncestorContainer) ? range.commonAncestorContainer : file;
  return textNodesIn(root).filter((node) => range.intersectsNode(node)).map((node) => {
    const start = node === range.startContainer ? range.startOffset : 0;
    return { node, start, text: node.data.slice(start, node === range.endContainer ? range.endOffset : undefined) };
  });
}

/** @returns {{quotation: Quotation, range: Range} | undefined} What is selected in the file. */
export function selectedQuotation() {
  const [selection, file] = [getSelection(), fileElement()];
  if (!file || !selection || selection.isCollapsed) return undefined;
  const all = piecesIn(selection.getRangeAt(0), file);
  // Properties are shown below the title, but written above it, so a passage cannot have both them and the text.
  const inText = all.filter(({ node }) => !node.parentElement?.closest(".properties"));
  const pieces = inText.some(({ text }) => text.trim()) ? inText : all;
  const [first, last] = [pieces.find(({ text }) => text.trim()), pieces.findLast(({ text }) => text.trim())];
  if (!first || !last) return undefined;
  const range = new Range();
  range.setStart(first.node, first.start);
  range.setEnd(last.node, last.start + last.text.trimEnd().length);
  const lead = new Range();
  lead.setStart(first.node.parentElement?.closest("[data-lines]") ?? file, 0);
  lead.setEnd(first.node, first.start);
  const before = Array.from(piecesIn(lead, file).map(({ text }) => text).join("")).slice(-MOST_BEFORE).join("");
  return { range, quotation: { quote: pieces.map(({ text }) => text).join("").trim(), before, line: linesOf(first.node).first, lastLine: linesOf(last.node).last } };
}

/**
 * The innermost blocks that have some of those lines. A list's item counts as well as the items in it.
 * @param {Element} file
 * @param {number} line
 * @param {number} lastLine
 */
function blocksAt(file, line, lastLine) {
  const blocks = [...file.querySelectorAll("[data-lines]")].filter((block) => {
    const { first, last } = linesOf(block);
    return first <= lastLine && last >= line;
  });
  return blocks.filter((block, i) => !block.contains(blocks[i + 1] ?? null) || linesOf(blocks[i + 1]).first > line);
}

/**
 * @param {string} a
 * @param {string} b
 */
function commonSuffix(a, b) {
  let size = 0;
  while (size < a.length && size < b.length && a.at(-1 - size) === b.at(-1 - size)) size++;
  return size;
}

/**
 * @param {Node[]} roots
 * @param {Quotation} quotation
 */
function search(roots, { quote, before }) {
  const pattern = lettersOf(quote) ? LETTERS : /\S/gu;
  const [wanted, lead] = [folded(quote.match(pattern)?.join("") ?? ""), folded(lettersOf(before))];
  /** @type {{node: Text, offset: number}[]} */
  const places = [];
  let shown = "";
  for (const node of new Set(roots.flatMap(textNodesIn))) {
    for (const { 0: letter, index } of node.data.matchAll(pattern)) {
      shown += folded(letter);
      for (let unit = 0; unit < letter.length; unit++) places.push({ node, offset: index + unit });
    }
  }
  let best = { at: -1, score: -1 };
  for (let at = wanted ? shown.indexOf(wanted) : -1; at >= 0; at = shown.indexOf(wanted, at + 1)) {
    const seen = lead && lettersOf(shown.slice(Math.max(at - 4 * lead.length, 0), at)).slice(-lead.length);
    // The lead may start in an earlier block, so agreeing with all of this one counts for more than length.
    const score = (lead.endsWith(seen) ? lead.length : 0) + commonSuffix(seen, lead);
    if (score > best.score) best = { at, score };
  }
  if (best.at < 0) return undefined;
  const [start, end] = [places[best.at], places[best.at + wanted.length - 1]];
  const counted = [...quote.matchAll(pattern)];
  const [first, last] = [counted[0], counted[counted.length - 1]];
  const [opening, closing] = [quote.slice(0, first.index), quote.slice(last.index + last[0].length)];
  const range = new Range();
  range.setStart(start.node, start.offset - commonSuffix(start.node.data.slice(0, start.offset), opening));
  range.setEnd(end.node, end.offset + 1 + (end.node.data.startsWith(closing, end.offset + 1) ? closing.length : 0));
  return range;
}

/**
 * Where a passage is shown. If its words cannot be made out, that is all of its blocks.
 * @param {Quotation} quotation
 */
export function rangeOf(quotation) {
  const file = fileElement();
  if (!file) return undefined;
  const blocks = blocksAt(file, quotation.line, quotation.lastLine);
  const found = search(blocks.length > 0 ? blocks : [file], quotation);
  if (found || blocks.length === 0) return found;
  const range = new Range();
  range.setStart(blocks[0], 0);
  range.setEndAfter(blocks[blocks.length - 1]);
  return range;
}

/**
 * Marks ranges in the style ::highlight(name), which needs no change to the page. An older browser marks nothing.
 * @param {string} name
 * @param {(Range | undefined)[]} ranges
 */
export function mark(name, ranges) {
  if (CSS.highlights) CSS.highlights.set(name, new Highlight(...ranges.filter((range) => range !== undefined)));
}
