// An invisible copy of a textarea's text, laid out behind it. A textarea can
// neither say where a position is nor tint a passage, and its copy can do both.

import { make } from "../dom.js";
import { followSpan } from "./edits.js";

/** @typedef {import("./edits.js").Span & {kind: string, until: number}} Mark */

export class Backdrop {
  #text = document.createTextNode("");
  #page = make("div", {}, this.#text);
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

  /**
   * @param {number} from
   * @param {number} to
   */
  #range(from, to) {
    const text = this.field.value + "\n"; // so that an empty last line has a place
    if (this.#text.data !== text) this.#text.data = text;
    this.#align();
    const range = new Range();
    range.setStart(this.#text, Math.min(from, text.length - 1));
    range.setEnd(this.#text, Math.min(to, text.length));
    return range;
  }

  /**
   * Returns how far down the text a position is, in pixels.
   * @param {number} at
   */
  topOf(at) {
    return ([...this.#range(at, at + 1).getClientRects()].at(-1)?.top ?? 0) - this.element.getBoundingClientRect().top;
  }

  /**
   * Returns the first position that is at least so far down.
   * @param {number} top
   */
  positionAt(top) {
    let [low, high] = [0, this.field.textLength];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.topOf(middle) < top) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /**
   * @param {import("./edits.js").Span[]} spans
   * @param {string} kind classes for their tint
   * @param {number} milliseconds
   */
  mark(spans, kind, milliseconds) {
    const until = performance.now() + milliseconds;
    this.#marks = [...this.#marks, ...spans.map(({ from, to }) => ({ from, to, kind, until }))].slice(-200);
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
      this.#tints.replaceChildren(...this.#marks.flatMap((mark) => this.#tintsOf(mark)));
    });
  }

  /** @param {Mark} mark */
  #tintsOf({ from, to, kind }) {
    const lines = [...this.#range(from, to).getClientRects()].slice(0, 200);
    const origin = this.element.getBoundingClientRect();
    return lines.filter(({ width }) => width > 0 || from === to).map(({ left, top, width, height }) => {
      const tint = make("i", { class: kind });
      Object.assign(tint.style, { left: `${left - origin.left}px`, top: `${top - origin.top}px`, width: `${width}px`, height: `${height}px` });
      return tint;
    });
  }
}
