// Brings an outside change into a buffer. Unlike the merge of a write, this one
// cannot refuse, since someone is typing: where the two sides clash it keeps both.

import { diff, runTogether } from "./diff.js";
import { apply, between, standsApart, startsLine } from "./edits.js";

/** @typedef {import("./edits.js").Edit} Edit */
/** @typedef {import("./edits.js").Span} Span */

/**
 * A stretch of the base, with each side's edits to it.
 * @typedef {Span & {mine: Edit[], theirs: Edit[]}} Region
 */

/**
 * @param {string} base what both sides began with
 * @param {string} disk
 * @param {string} buffer
 * @returns {{text: string, edits: Edit[], clashes: Span[]}} edits lead from buffer to text, and clashes are in text
 */
export function merge(base, disk, buffer) {
  if (disk === buffer) return { text: buffer, edits: [], clashes: [] };
  /** @type {Edit[]} */
  const edits = [];
  /** @type {Span[]} */
  const clashes = [];
  let [inBuffer, inResult] = [0, 0];
  const mine = diff(base, buffer);
  for (const region of regions(base, mine, diff(base, disk))) {
    const own = textOf(base, region, region.mine);
    const from = region.from + inBuffer;
    const { before, kept, after, clash } = settle(base, region, own);
    if (kept) {
      edits.push({ from, to: from, text: before }, { from: from + own.length, to: from + own.length, text: after });
    } else {
      const edit = between(own, after);
      edits.push({ from: from + edit.from, to: from + edit.to, text: edit.text });
    }
    const length = before.length + (kept ? own.length : 0) + after.length;
    if (clash) clashes.push({ from: region.from + inResult, to: region.from + inResult + length });
    inBuffer += own.length - (region.to - region.from);
    inResult += length - (region.to - region.from);
  }
  const changes = edits.filter((edit) => edit.text || edit.from < edit.to);
  return { text: apply(buffer, changes), edits: changes, clashes };
}

/**
 * @param {string} base
 * @param {Span} region
 * @param {Edit[]} edits
 */
function textOf(base, { from, to }, edits) {
  return apply(base.slice(from, to), edits.map((edit) => ({ from: edit.from - from, to: edit.to - from, text: edit.text })));
}

/**
 * Groups the edits that bear on each other.
 * @param {string} base
 * @param {Edit[]} mine
 * @param {Edit[]} theirs
 */
function regions(base, mine, theirs) {
  const all = [
    ...byLine(base, mine, theirs).map((edit) => ({ edit, side: /** @type {const} */ ("mine") })),
    ...byLine(base, theirs, mine).map((edit) => ({ edit, side: /** @type {const} */ ("theirs") })),
  ].sort((a, b) => a.edit.from - b.edit.from || a.edit.to - b.edit.to);
  /** @type {Region[]} */
  const found = [];
  for (const { edit, side } of all) {
    let region = found.at(-1);
    if (!region || !meets(base, region, edit, side)) found.push((region = { from: edit.from, to: edit.to, mine: [], theirs: [] }));
    region.to = Math.max(region.to, edit.to);
    region[side].push(edit);
  }
  return found;
}

/**
 * @param {string} base
 * @param {Region} region
 * @param {Edit} edit which starts no earlier
 * @param {"mine" | "theirs"} side
 */
function meets(base, region, edit, side) {
  if (edit.from !== region.to) return edit.from < region.to;
  const other = region[side === "mine" ? "theirs" : "mine"].at(-1);
  if (other?.to !== edit.from) return false;
  if (region.from === edit.to || runTogether(other.text, edit.text)) return true;
  // Words put at the start of a line belong to it, and must not end up on the next if that line is removed.
  const removesLine = startsLine(base, edit.from) && !edit.text && base.slice(edit.from, edit.to).includes("\n");
  return removesLine && other.from === other.to && !other.text.endsWith("\n");
}

/**
 * Cuts each edit that the other side meets into lines, so that a clash keeps the
 * line in question, rather than all of a long passage that was removed.
 * @param {string} base
 * @param {Edit[]} edits
 * @param {Edit[]} others
 * @returns {Edit[]}
 */
function byLine(base, edits, others) {
  let next = 0;
  return edits.flatMap((edit) => {
    while (others[next]?.to < edit.from) next++;
    if (!(others[next]?.from <= edit.to)) return [edit];
    // Blank lines stay with their paragraph.
    const cuts = [...base.slice(edit.from, edit.to).matchAll(/[^\n]\n+(?=[^\n])/g)].map((end) => edit.from + end.index + end[0].length);
    return [edit.from, ...cuts].map((from, i) => ({ from, to: cuts[i] ?? edit.to, text: i === cuts.length ? edit.text : "" }));
  });
}

/** Two additions are taken for one if the shorter is part of the longer, and too long for that to be chance. */
const shortestCopy = 12;

/**
 * Decides what a region becomes: before, then the buffer's own text if that is kept, then after.
 * @param {string} base
 * @param {Region} region
 * @param {string} own
 */
function settle(base, region, own) {
  const theirs = textOf(base, region, region.theirs);
  const keep = { before: "", kept: true, after: "", clash: false };
  const take = { before: "", kept: false, after: theirs, clash: false };
  const onlyRemove = (/** @type {Edit[]} */ edits) => edits.every((edit) => !edit.text);
  const isCopy = (/** @type {string} */ part, /** @type {string} */ whole) => part.trim().length >= shortestCopy && whole.includes(part.trim());
  const bothAdd = region.from === region.to;

  if (region.theirs.length === 0) return keep;
  if (region.mine.length === 0) return take;
  if (own === theirs) return keep;
  if (onlyRemove(region.mine) && onlyRemove(region.theirs)) return { ...take, after: "" };
  if (onlyRemove(region.theirs)) return { ...keep, clash: true };
  if (onlyRemove(region.mine)) return { ...take, clash: true };
  if (isCopy(theirs, own)) return { ...keep, clash: !bothAdd };
  if (isCopy(own, theirs)) return { ...take, clash: !bothAdd };
  if (!bothAdd) return { ...keep, after: separator(own, theirs) + theirs, clash: true };
  // Their lines go above the one being typed, and their words stay on the line that Enter has just left.
  const continuesLine = !startsLine(base, region.from) && own.startsWith("\n") && !theirs.includes("\n");
  if (continuesLine || standsApart(base, region.from, theirs)) return { ...keep, before: theirs };
  return { ...keep, after: (runTogether(own, theirs) ? " " : "") + theirs };
}

/**
 * @param {string} own
 * @param {string} theirs
 */
function separator(own, theirs) {
  if (theirs.endsWith("\n")) return own.endsWith("\n") || theirs.startsWith("\n") ? "" : "\n";
  return /\s/.test(own.slice(-1) + theirs.slice(0, 1)) ? "" : " ";
}

/**
 * Reports whether disk is nearer to what a save replaced than to what it wrote,
 * as it is if a program read the file before that save and wrote it after.
 * @param {string} disk
 * @param {{before: string, after: string}} save
 */
export function lacks(disk, { before, after }) {
  const distance = (/** @type {string} */ text) =>
    diff(text, disk).reduce((sum, { from, to, text: added }) => {
      const edit = between(text.slice(from, to), added);
      return sum + edit.to - edit.from + edit.text.length;
    }, 0);
  return distance(before) < distance(after);
}
