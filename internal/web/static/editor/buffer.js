// The textarea: keys, undo, and taking in edits without moving what the person is looking at.

import { Channel } from "../channel.js";
import { Backdrop } from "./backdrop.js";
import { between, follow, followSpan, invert } from "./edits.js";
import { enter, tab } from "./keys.js";
import { UndoStack } from "./undo.js";

/** @typedef {import("./edits.js").Edit} Edit */

/** After such a pause, typing is a new step for undo. */
const STEP_MS = 1000;

export class Buffer {
  /** @type {Channel<string>} Hears the text whenever the person has changed it. */
  typed = new Channel();
  #undo = new UndoStack();
  #lastInput = { kind: "", time: 0 };
  /** Tab moves the focus after Escape, and until something has been typed or clicked. */
  #tabLeaves = true;
  /** Shift-Enter continues no list. */
  #isPlainEnter = false;

  /**
   * @param {HTMLTextAreaElement} field
   * @param {boolean} isMarkdown
   */
  constructor(field, isMarkdown) {
    this.field = field;
    this.isMarkdown = isMarkdown;
    this.text = field.value;
    this.backdrop = new Backdrop(field);
    field.addEventListener("keydown", (press) => this.#onKey(press));
    field.addEventListener("beforeinput", (event) => this.#beforeInput(event));
    field.addEventListener("input", (event) => this.#onInput(event instanceof InputEvent ? event.inputType : ""));
    field.addEventListener("compositionstart", () => (this.#lastInput.kind = ""));
    field.addEventListener("pointerup", () => (this.#tabLeaves = false));
    field.addEventListener("blur", () => (this.#tabLeaves = true));
  }

  get #selection() {
    return { from: this.field.selectionStart, to: this.field.selectionEnd };
  }

  /**
   * Makes someone else's edits.
   * @param {Edit[]} edits
   * @returns {import("./edits.js").Span[]} where their text is
   */
  takeIn(edits) {
    const { field, backdrop, text: before } = this;
    if (edits.length === 0) return [];
    const { from, to } = followSpan(before, edits, this.#selection);
    const { selectionDirection, scrollTop, clientHeight } = field;
    // The caret's line stays where it is on the screen, or else the top line does.
    const caretTop = backdrop.topOf(field.selectionEnd);
    const seesCaret = caretTop >= scrollTop && caretTop < scrollTop + clientHeight;
    const anchor = seesCaret ? field.selectionEnd : backdrop.positionAt(scrollTop);
    const offset = backdrop.topOf(anchor) - scrollTop;
    this.#undo.rebase(edits);
    this.#write(edits);
    field.setSelectionRange(from, to, selectionDirection);
    const top = backdrop.topOf(follow(before, edits, anchor));
    // At the very top, what is added above should come into view.
    field.scrollTop = scrollTop === 0 && top < clientHeight * 0.8 ? 0 : top - offset;
    return invert(before, edits);
  }

  /**
   * Makes edits for the person, as one step for undo.
   * @param {Edit[]} edits
   */
  edit(edits) {
    if (edits.length === 0) return;
    const { text: before } = this;
    const { from, to } = this.#selection;
    this.#undo.record(before, edits, false);
    this.#write(edits);
    this.field.setSelectionRange(from === to ? follow(before, edits, to) : followSpan(before, edits, { from, to }).from, follow(before, edits, to));
    this.typed.send(this.text);
  }

  /**
   * Selects a span, and scrolls to it if need be.
   * @param {import("./edits.js").Span} span
   */
  reveal({ from, to }) {
    const { field } = this;
    field.focus({ preventScroll: true });
    field.setSelectionRange(from, to);
    const top = this.backdrop.topOf(from);
    const line = Number.parseFloat(getComputedStyle(field).lineHeight);
    const overhang = top + 2 * line - field.scrollTop - field.clientHeight;
    if (top < field.scrollTop || overhang > 3 * line) field.scrollTop = top - field.clientHeight / 3;
    else if (overhang > 0) field.scrollTop += overhang;
  }

  /** @param {Edit[]} edits */
  #write(edits) {
    const { field, text: before } = this;
    const [{ from }, { to }] = [edits[0], edits[edits.length - 1]];
    // One call for them all, since each costs as much as the text is long.
    field.setRangeText(edits.map((edit, i) => edit.text + before.slice(edit.to, edits[i + 1]?.from ?? to)).join(""), from, to);
    this.text = field.value;
    this.#lastInput.kind = "";
    this.backdrop.follow(before, edits);
  }

  /** @param {string} inputType */
  #onInput(inputType) {
    const { field, text: before } = this;
    if (field.value === before) return;
    this.text = field.value;
    const edit = between(before, this.text, field.selectionEnd);
    const kind = /^(insertText|insertCompositionText|deleteContent\w+)$/.test(inputType) ? inputType : "";
    const isComposed = kind === "insertCompositionText"; // a composition is one step, however slow
    const time = performance.now();
    this.#undo.record(before, [edit], kind !== "" && kind === this.#lastInput.kind && (isComposed || time - this.#lastInput.time < STEP_MS));
    this.#lastInput = { kind, time };
    this.#tabLeaves = false;
    this.backdrop.follow(before, [edit]);
    this.typed.send(this.text);
  }

  /** @param {InputEvent} event */
  #beforeInput(event) {
    if (event.inputType === "historyUndo" || event.inputType === "historyRedo") {
      event.preventDefault();
      this.#travel(event.inputType === "historyUndo" ? "undo" : "redo");
    } else if (event.inputType === "insertLineBreak" && !event.isComposing && !this.#isPlainEnter) {
      const edit = enter(this.text, this.#selection, this.isMarkdown);
      if (edit.text === "\n") return;
      event.preventDefault();
      this.#type(edit);
    }
  }

  /** @param {Edit} edit */
  #type(edit) {
    this.edit([edit]);
    this.reveal({ from: edit.from + edit.text.length, to: edit.from + edit.text.length });
  }

  /** @param {KeyboardEvent} press */
  #onKey(press) {
    this.#isPlainEnter = press.shiftKey;
    if (press.isComposing || press.altKey || this.field.readOnly) return;
    const letter = commandOf(press);
    if (letter === "z" || (letter === "y" && press.ctrlKey)) {
      press.preventDefault();
      this.#travel(letter === "z" && !press.shiftKey ? "undo" : "redo");
    } else if (press.key === "Tab" && !this.#tabLeaves && !press.ctrlKey && !press.metaKey) {
      press.preventDefault();
      this.#indent(press.shiftKey);
    } else if (press.key !== "Shift") {
      this.#tabLeaves = press.key === "Escape" || (press.key === "Tab" && this.#tabLeaves);
    }
  }

  /** @param {boolean} outwards */
  #indent(outwards) {
    const { from, to } = this.#selection;
    const edits = tab(this.text, { from, to }, outwards);
    if (from === to && edits[0]?.from === from && edits[0].text) this.#type(edits[0]);
    else this.edit(edits);
  }

  /** @param {"undo" | "redo"} direction */
  #travel(direction) {
    const edits = this.#undo.take(direction, this.text);
    const end = invert(this.text, edits).at(-1)?.to;
    if (end === undefined) return;
    this.#write(edits);
    this.reveal({ from: end, to: end });
    this.typed.send(this.text);
  }
}

/**
 * Returns the letter that is pressed with Ctrl or Cmd, by its place on a keyboard that has no Latin letters.
 * @param {KeyboardEvent} press
 */
export function commandOf(press) {
  if (press.altKey || !(press.ctrlKey || press.metaKey)) return "";
  return (/^[ -~]$/.test(press.key) ? press.key : press.code.replace("Key", "")).toLowerCase();
}
