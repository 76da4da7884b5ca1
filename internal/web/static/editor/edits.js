// Edits to a text, and what becomes of positions and other edits when they are made.

/**
 * Puts text in the place of [from, to). In a list, edits are in order, do not
 * overlap, and all count from the text as it was before any of them.
 * @typedef {{from: number, to: number, text: string}} Edit
 */

/** @typedef {{from: number, to: number}} Span */

/**
 * @param {string} text
 * @param {Edit[]} edits
 */
export function apply(text, edits) {
  let result = "";
  let done = 0;
  for (const edit of edits) {
    result += text.slice(done, edit.from) + edit.text;
    done = edit.to;
  }
  return result + text.slice(done);
}

/** @param {Edit} edit */
export const growth = (edit) => edit.text.length - (edit.to - edit.from);

/**
 * Returns the edits that take these back. Their spans are where the new text is.
 * @param {string} text as it was before
 * @param {Edit[]} edits
 * @returns {Edit[]}
 */
export function invert(text, edits) {
  let shift = 0;
  return edits.map((edit) => {
    const from = edit.from + shift;
    shift += growth(edit);
    return { from, to: from + edit.text.length, text: text.slice(edit.from, edit.to) };
  });
}

/**
 * @param {string} text
 * @param {number} at
 */
export const startsLine = (text, at) => at === 0 || text[at - 1] === "\n";

/**
 * Counts from 1.
 * @param {string} text
 * @param {number} at
 */
export const lineAt = (text, at) => text.slice(0, at).split("\n").length;

/**
 * Reports whether what is added at a place is whole lines or words, so that
 * something else can be put after it without running into it.
 * @param {string} text
 * @param {number} at
 * @param {string} added
 */
export const standsApart = (text, at, added) => (startsLine(text, at) ? added.endsWith("\n") : text[at - 1] === " " && added.endsWith(" "));

/**
 * Returns where a caret belongs after edits. It stays with what was typed before
 * it, but lets whole lines and words in ahead of it.
 * @param {string} text as it was before
 * @param {Edit[]} edits
 * @param {number} at
 */
export function follow(text, edits, at) {
  let shift = 0;
  for (const edit of edits) {
    if (edit.from > at || (edit.from === at && !(edit.to === at && standsApart(text, at, edit.text)))) break;
    if (edit.to > at) return edit.from + shift + edit.text.length;
    shift += growth(edit);
  }
  return at + shift;
}

/**
 * Returns where a span is after edits. Text that is added at its ends stays outside it.
 * @param {string} text as it was before
 * @param {Edit[]} edits
 * @param {Span} span
 * @returns {Span}
 */
export function followSpan(text, edits, span) {
  if (span.from === span.to) {
    const at = follow(text, edits, span.from);
    return { from: at, to: at };
  }
  const moved = { from: span.from, to: span.to };
  let shift = 0;
  for (const edit of edits) {
    if (edit.from >= span.to) break;
    if (edit.to <= span.from) moved.from += growth(edit);
    else if (edit.from < span.from) moved.from = edit.from + shift;
    shift += growth(edit);
    moved.to = Math.max(span.to, edit.to) + shift;
  }
  return moved;
}

/**
 * Given two lists of edits to one text, returns each as it applies after the
 * other. Both orders give the same text, and neither removes what the other adds.
 * @param {Edit[]} first whose text comes first where both add at one place
 * @param {Edit[]} second
 * @returns {[Edit[], Edit[]]}
 */
export function cross(first, second) {
  const cuts = [...new Set([...first, ...second].flatMap((edit) => [edit.from, edit.to]))].sort((a, b) => a - b);
  // Each side's position counts in the text that the other side has made.
  const sides = [first, second].map((edits) => ({ edits, next: 0, removesTo: 0, at: cuts[0], crossed: /** @type {Edit[]} */ ([]) }));
  for (const [i, cut] of cuts.entries()) {
    for (const [s, side] of sides.entries()) {
      for (; side.edits[side.next]?.from === cut; side.next++) {
        const { to, text } = side.edits[side.next];
        extend(side.crossed, { from: side.at, to: side.at, text });
        sides[1 - s].at += text.length;
        side.removesTo = to;
      }
    }
    const length = (cuts[i + 1] ?? cut) - cut;
    for (const [s, side] of sides.entries()) {
      if (sides[1 - s].removesTo > cut) continue;
      if (side.removesTo > cut) extend(side.crossed, { from: side.at, to: side.at + length, text: "" });
      side.at += length;
    }
  }
  return [sides[0].crossed, sides[1].crossed];
}

/**
 * Adds an edit to the end of a list, as part of the last one if they touch.
 * @param {Edit[]} edits
 * @param {Edit} edit
 */
function extend(edits, edit) {
  const last = edits.at(-1);
  if (last?.to === edit.from) edits[edits.length - 1] = { from: last.from, to: edit.to, text: last.text + edit.text };
  else if (edit.text || edit.from < edit.to) edits.push(edit);
}

/** What cannot begin a character: the second half of a pair, a mark, a joiner or a skin tone. */
const continuation = /^[\udc00-\udfff\p{M}\p{Emoji_Modifier}\u200d]/u;

/**
 * Returns the one edit that turns before into after, without splitting a character.
 * @param {string} before
 * @param {string} after
 * @param {number} [caret] where the new text ends, which decides between equal readings
 * @returns {Edit}
 */
export function between(before, after, caret = 0) {
  const splits = (/** @type {string} */ text, /** @type {number} */ at) => continuation.test(text.slice(at, at + 2)) || text[at - 1] === "\u200d";
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  let tail = 0;
  const growTail = (/** @type {number} */ most) => {
    while (tail < most && before[before.length - 1 - tail] === after[after.length - 1 - tail]) tail++;
    while (tail > 0 && (splits(before, before.length - tail) || splits(after, after.length - tail))) tail--;
  };
  if (caret > 0) growTail(Math.min(shorter, after.length - caret));
  while (head < shorter - tail && before[head] === after[head]) head++;
  while (head > 0 && (splits(before, head) || splits(after, head))) head--;
  growTail(shorter - head);
  return { from: head, to: before.length - tail, text: after.slice(head, after.length - tail) };
}
