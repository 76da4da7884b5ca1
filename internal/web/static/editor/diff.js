// What changed between two texts: by line, and within the changed lines by word.

import { startsLine } from "./edits.js";

/** @typedef {import("./edits.js").Edit} Edit */

/** Scripts without spaces have no words to go by, so each of their characters counts as one. */
const letter = String.raw`(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}])[\p{L}\p{N}_]`;
const word = String.raw`${letter}(?:${letter}|\p{M}|[\u200c\u200d]|(?<=\d)[.,:-](?=\d))*`;
const character = String.raw`(?:\p{RI}{2}|[^\n])(?:[\p{M}\p{Emoji_Modifier}\u{e0020}-\u{e007f}]|\u200d\p{Extended_Pictographic}?)*`;
const words = new RegExp(`${word}|${character}|\n`, "gu");
const lines = /[^\n]*\n|[^\n]+/g;
const twoLetters = new RegExp(`^${letter}\\p{M}*${letter}`, "u");

/**
 * Each pass works on what the one before left unmatched. Short words, blanks and
 * punctuation come last, since they match by chance and would outvote the rest.
 * @typedef {{piece: RegExp, anchor: RegExp}} Pass
 * @type {Pass[]}
 */
const passes = [
  { piece: lines, anchor: /\S.*\S.*\S/ },
  { piece: words, anchor: /[\p{L}\p{N}]{3}/u },
  { piece: words, anchor: /[\p{L}\p{N}]/u },
  { piece: words, anchor: /^/ },
];

/**
 * Reports whether two texts, put side by side, would run together into one word.
 * @param {string} left
 * @param {string} right
 */
export const runTogether = (left, right) => right !== "" && left !== "" && twoLetters.test((/\P{M}\p{M}*$/u.exec(left.slice(-8))?.[0] ?? "") + right.slice(0, 2));

/**
 * Returns the edits that turn before into after. Each replaces whole words.
 * @param {string} before
 * @param {string} after
 * @returns {Edit[]}
 */
export function diff(before, after) {
  if (before === after) return [];
  /** @type {Edit[]} */
  const edits = [];
  for (const edit of refine({ from: 0, to: before.length, text: after }, before, passes)) {
    const last = edits.at(-1);
    const gap = before.slice(last?.to, edit.from);
    // A rewritten phrase is one edit, although its spaces match by chance.
    if (last && /^ +$/.test(gap) && last.from < last.to && edit.from < edit.to) edits[edits.length - 1] = { from: last.from, to: edit.to, text: last.text + gap + edit.text };
    else edits.push(asWholeLines(before, edit, last?.to ?? 0));
  }
  // What is appended to a file without a final newline has not changed its last word.
  const last = edits.at(-1);
  if (last?.to === before.length && last.text.startsWith(before.slice(last.from))) {
    edits[edits.length - 1] = { from: last.to, to: last.to, text: last.text.slice(last.to - last.from) };
  }
  return edits;
}

/**
 * Reads "b\n- ", added or removed after "- ", as the line "- b\n".
 * @param {string} before
 * @param {Edit} edit
 * @param {number} floor where the edit before it ends
 * @returns {Edit}
 */
function asWholeLines(before, edit, floor) {
  if (startsLine(before, edit.from) || (edit.text && edit.from < edit.to)) return edit;
  const from = before.lastIndexOf("\n", edit.from - 1) + 1;
  const lead = before.slice(from, edit.from);
  if (from < floor || !(edit.text || before.slice(edit.from, edit.to)).endsWith("\n" + lead)) return edit;
  return { from, to: edit.to - lead.length, text: edit.text && lead + edit.text.slice(0, -lead.length) };
}

/**
 * Breaks an edit into smaller ones.
 * @param {Edit} whole
 * @param {string} before
 * @param {Pass[]} remaining
 * @returns {Edit[]}
 */
function refine(whole, before, [pass, ...finer]) {
  if (!pass || !whole.text || whole.from === whole.to) return [whole];
  const a = before.slice(whole.from, whole.to).match(pass.piece) ?? [];
  const b = whole.text.match(pass.piece) ?? [];
  /** @type {Edit[]} */
  const edits = [];
  let [i, j, from] = [0, 0, whole.from];
  for (const [x, y] of [...matches(a, b, pass.anchor), [a.length, b.length]]) {
    let to = from;
    for (; i < x; i++) to += a[i].length;
    if (to > from || j < y) edits.push({ from, to, text: b.slice(j, y).join("") });
    [i, j, from] = [x + 1, y + 1, to + (a[x]?.length ?? 0)];
  }
  return edits.flatMap((edit) => refine(edit, before, finer));
}

/**
 * Returns the pairs of indexes at which a and b are taken to be the same, in order.
 * @param {string[]} a
 * @param {string[]} b
 * @param {RegExp} anchor says which pieces may be matched, other than at the two ends
 * @returns {number[][]}
 */
function matches(a, b, anchor) {
  const shorter = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shorter && a[head] === b[head]) head++;
  while (tail < shorter - head && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;
  // What the other side lacks cannot match, and leaving it out makes large changes cheap.
  const shared = (/** @type {string[]} */ own, /** @type {string[]} */ other) => {
    const present = new Set(other.slice(head, other.length - tail));
    return [...own.keys()].slice(head, own.length - tail).filter((i) => present.has(own[i]) && anchor.test(own[i]));
  };
  const [inA, inB] = [shared(a, b), shared(b, a)];
  const pairs = Array.from({ length: head }, (_, i) => [i, i]);
  for (let [x, y] = [0, 0]; x < inA.length && y < inB.length; ) {
    const found = search(inA.length - x, inB.length - y, (i, j) => a[inA[x + i]] === b[inB[y + j]]);
    for (const [i, j] of found.pairs) pairs.push([inA[x + i], inB[y + j]]);
    [x, y] = [x + found.x, y + found.y];
  }
  for (let i = tail; i > 0; i--) pairs.push([a.length - i, b.length - i]);
  return pairs;
}

/** Bounds one search, so that a file that is wholly rewritten does not freeze the page. */
const maxDifferences = 600;

/**
 * Myers' search. If it gives up, it returns the path that got furthest.
 * @param {number} n
 * @param {number} m
 * @param {(i: number, j: number) => boolean} same
 */
function search(n, m, same) {
  /** @type {Int32Array[]} rows[d][i] is the furthest x with d differences, i of them removals */
  const rows = [];
  const removes = (/** @type {number} */ d, /** @type {number} */ i) => i === d || (i > 0 && rows[d - 1][i - 1] >= rows[d - 1][i]);
  const start = (/** @type {number} */ d, /** @type {number} */ i) => (d === 0 ? 0 : removes(d, i) ? rows[d - 1][i - 1] + 1 : rows[d - 1][i]);
  let best = { d: 0, i: 0, x: 0, y: 0 };
  for (let d = 0; d <= maxDifferences && best.x + best.y < n + m; d++) {
    rows.push(new Int32Array(d + 1));
    for (let i = 0; i <= d; i++) {
      let x = start(d, i);
      let y = x - (2 * i - d);
      while (x < n && y < m && same(x, y)) [x, y] = [x + 1, y + 1];
      rows[d][i] = x;
      if (x <= n && y <= m && x + y > best.x + best.y) best = { d, i, x, y };
    }
  }
  const pairs = [];
  for (let { d, i } = best; d >= 0; d--) {
    for (let x = rows[d][i] - 1; x >= start(d, i); x--) pairs.push([x, x - (2 * i - d)]);
    if (d > 0 && removes(d, i)) i--;
  }
  return { pairs: pairs.reverse(), x: best.x, y: best.y };
}
