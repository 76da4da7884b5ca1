// An invisible copy of a textarea's text, laid out behind it. A textarea can
// neither say where a position is nor tint a passage, and its copy can do both.

import { make } from "../dom.js";
import { followSpan } from "./edits.js";

/** @typedef {import("./edits.js").Span & {kind: string, until: number}} Mark */

const MOST_MARKS = 200;
const MOST_LINES = 200;

/**
 * Returns the first number below end for which holds does, or end.
 * @param {number} end
 * @param {(i: number) => boolean} holds once true, it must stay so
 */
function firstWhere(end, holds) {
  let [low, high] = [0, end];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export class Backdrop {
  /** It has an element for each line, so that a change lays out only the lines that it touches. */
  #page = make("div");
  /** @type {string | null} */
  #text = null;
  /** @type {string[]} */
  #lines = [];
  /** @type {number[]} */
  #starts = [];
  #tints = make("div", { class: "tints" });
  /** @type {Mark[]} */
  #marks = [];
  #frame = 0;

  /** @param {HTMLTextAreaElement} field */
  constructor(field) {
    this.field = field;
    this.element = make("div", { class: "backdrop", "aria-hidden": "true" }, this.#tints, this.#page);
    field.before(this.element);
    field.addEventListener("scroll", () => this.#align());
  }

  #align() {
    this.element.style.width = `${this.field.clientWidth}px`;
    this.element.style.translate = `0 ${-this.field.scrollTop}px`;
  }

  #catchUp() {
    this.#align();
    const text = this.field.value;
    if (text === this.#text) return;
    const [old, lines] = [this.#lines, (text + "\n").match(/[^\n]*\n/g) ?? []];
    const shorter = Math.min(old.length, lines.length);
    let [head, tail] = [0, 0];
    while (head < shorter && old[head] === lines[head]) head++;
    while (tail < shorter - head && old[old.length - 1 - tail] === lines[lines.length - 1 - tail]) tail++;
    const range = new Range();
    range.setStart(this.#page, head);
    range.setEnd(this.#page, old.length - tail);
    range.deleteContents();
    const fresh = new DocumentFragment();
    for (const line of lines.slice(head, lines.length - tail)) fresh.append(make("div", {}, line));
    range.insertNode(fresh);
    let end = 0;
    this.#starts = lines.map((line) => (end += line.length) - line.length);
    [this.#text, this.#lines] = [text, lines];
  }

  /**
   * Returns the boxes of a span's text, or of its first lines if it has very many.
   * @param {number} from
   * @param {number} to
   */
  #boxes(from, to) {
    const starts = this.#starts;
    const first = firstWhere(starts.length, (i) => starts[i] > from) - 1;
    return starts.slice(first, first + MOST_LINES).flatMap((start, i) => {
      const text = this.#page.childNodes[first + i].firstChild;
      if (!text || (i > 0 && start >= to)) return [];
      const { length } = this.#lines[first + i];
      const range = new Range();
      range.setStart(text, Math.min(Math.max(from - start, 0), length - 1));
      range.setEnd(text, Math.min(to - start, length));
      return [...range.getClientRects()];
    });
  }

  /** @param {number} at */
  #measure(at) {
    return (this.#boxes(at, at + 1).at(-1)?.top ?? 0) - this.element.getBoundingClientRect().top;
  }

  /**
   * Returns how far down the text a position is, in pixels.
   * @param {number} at
   */
  topOf(at) {
    this.#catchUp();
    return this.#measure(at);
  }

  /**
   * Returns the first position that is at least so far down.
   * @param {number} top
   */
  positionAt(top) {
    this.#catchUp();
    return firstWhere(this.field.textLength, (at) => this.#measure(at) >= top);
  }

  /**
   * @param {import("./edits.js").Span[]} spans
   * @param {string} kind classes for their tint
   * @param {number} milliseconds
   */
  mark(spans, kind, milliseconds) {
    const until = performance.now() + milliseconds;
    this.#marks = [...this.#marks, ...spans.map(({ from, to }) => ({ from, to, kind, until }))].filter((mark, i, all) => mark.until === Infinity || i >= all.length - MOST_MARKS);
    if (milliseconds < Infinity) setTimeout(() => this.draw(), milliseconds);
    this.draw();
  }

  /** @param {string} kind */
  spansOf(kind) {
    return this.#marks.filter((mark) => mark.kind === kind);
  }

  /** @param {string} kind */
  unmark(kind) {
    this.#marks = this.#marks.filter((mark) => mark.kind !== kind);
    this.draw();
  }

  /**
   * Keeps the marks on their text.
   * @param {string} before
   * @param {import("./edits.js").Edit[]} edits
   */
  follow(before, edits) {
    this.#marks = this.#marks.map((mark) => ({ ...mark, ...followSpan(before, edits, mark) }));
    if (this.#marks.length > 0) this.draw();
  }

  draw() {
    if (this.#frame) return;
    this.#frame = requestAnimationFrame(() => {
      this.#frame = 0;
      this.#marks = this.#marks.filter((mark) => mark.until > performance.now() + 20);
      if (this.#marks.length > 0) this.#catchUp();
      this.#tints.replaceChildren(...this.#marks.flatMap((mark) => this.#tintsOf(mark)));
    });
  }

  /** @param {Mark} mark */
  #tintsOf({ from, to, kind }) {
    const lines = this.#boxes(from, to);
    const origin = this.element.getBoundingClientRect();
    return lines.filter(({ width }) => width > 0 || from === to).map(({ left, top, width, height }) => {
      const tint = make("i", { class: kind });
      Object.assign(tint.style, { left: `${left - origin.left}px`, top: `${top - origin.top}px`, width: `${width}px`, height: `${height}px` });
      return tint;
    });
  }
}
