// Undo that takes back only the person's own typing. The browser's would
// either forget everything at an outside change, or take that back too.

import { cross, invert } from "./edits.js";

/** @typedef {import("./edits.js").Edit} Edit */

const maxSteps = 500;

export class UndoStack {
  /** @type {{undo: Edit[][], redo: Edit[][]}} the last step of each applies to the buffer as it is */
  #steps = { undo: [], redo: [] };

  /**
   * Notes the person's own edits.
   * @param {string} before
   * @param {Edit[]} edits
   * @param {boolean} continues whether they may be one step with the last, if they touch it
   */
  record(before, edits, continues) {
    const { undo } = this.#steps;
    const step = invert(before, edits);
    const last = undo.at(-1);
    this.#steps.redo = [];
    if (continues && last?.length === 1 && edits.length === 1 && edits[0].from <= last[0].to && edits[0].to >= last[0].from) {
      const [[earlier], [edit]] = [last, edits];
      last[0] = {
        from: Math.min(earlier.from, edit.from),
        to: step[0].to + Math.max(earlier.to - edit.to, 0),
        text: before.slice(edit.from, earlier.from) + earlier.text + before.slice(earlier.to, edit.to),
      };
    } else if (undo.push(step) > maxSteps) {
      undo.shift();
    }
  }

  /**
   * Moves every step past someone else's edits.
   * @param {Edit[]} edits
   */
  rebase(edits) {
    for (const steps of Object.values(this.#steps)) {
      let theirs = edits;
      for (let i = steps.length - 1; i >= 0; i--) {
        [steps[i], theirs] = cross(steps[i], theirs);
        if (steps[i].length === 0) steps.splice(i, 1);
      }
    }
  }

  /**
   * Returns the edits to make, which are none if there is no such step.
   * @param {"undo" | "redo"} direction
   * @param {string} text
   */
  take(direction, text) {
    const step = this.#steps[direction].pop();
    if (step) this.#steps[direction === "undo" ? "redo" : "undo"].push(invert(text, step));
    return step ?? [];
  }
}
