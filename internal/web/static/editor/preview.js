// The buffer as the reading view would show it.

import { request } from "../api.js";
import { morph } from "../morph.js";
import { linesOf } from "../selection.js";

const SHORTEST_GAP_MS = 120;
/** A rendering is followed by a rest of this many times its length, so that a long note stays quick to type in. */
const REST = 4;

export class Preview {
  /** @type {string | null} */
  #shown = null;
  #isBusy = false;
  #scrolledTo = 0;

  /**
   * @param {HTMLElement} pane
   * @param {import("./buffer.js").Buffer} buffer
   * @param {() => string} pathOf
   */
  constructor(pane, buffer, pathOf) {
    this.pane = pane;
    this.buffer = buffer;
    this.pathOf = pathOf;
    buffer.field.addEventListener("scroll", () => this.#followScroll());
  }

  /** Catches up with the buffer, if the pane is in sight. */
  async update() {
    if (this.#isBusy) return;
    this.#isBusy = true;
    while (this.#shown !== this.buffer.text && this.pane.offsetWidth > 0) {
      const start = performance.now();
      if (!(await this.#render(this.buffer.text))) break;
      await new Promise((resume) => setTimeout(resume, Math.max(SHORTEST_GAP_MS, Math.min(REST * (performance.now() - start), 5000))));
    }
    this.#isBusy = false;
  }

  /** @param {string} text */
  async #render(text) {
    /** @type {{html: string} | null} */
    const reply = await request("/editor/preview", { method: "POST", body: JSON.stringify({ path: this.pathOf(), text }) })
      .then((response) => response.json())
      .catch(() => null); // the status says why
    this.pane.classList.toggle("behind", !reply);
    if (!reply || !this.pane.firstElementChild) return false;
    const fresh = new DOMParser().parseFromString(`<div class="page">${reply.html}</div>`, "text/html").body.children[0];
    // They would act on the file, whose lines are not the buffer's.
    for (const control of fresh.querySelectorAll("input, button")) control.setAttribute("disabled", "");
    morph(this.pane.firstElementChild, fresh);
    this.#shown = text;
    this.#followScroll();
    return true;
  }

  /** Keeps the two panes level as the source scrolls, and what is being typed in sight. */
  #followScroll() {
    const { field, backdrop, text } = this.buffer;
    if (this.pane.offsetWidth === 0 || field.offsetWidth === 0) return;
    const room = field.scrollHeight - field.clientHeight;
    // The level at which the two agree moves down with the scroll, so that both reach their ends together.
    const caret = backdrop.topOf(field.selectionEnd) - field.scrollTop;
    const isTyping = this.#shown !== null && document.activeElement === field && this.#scrolledTo === field.scrollTop && caret > 0 && caret < field.clientHeight;
    const level = isTyping ? caret : room > 0 ? (field.scrollTop / room) * field.clientHeight : 0;
    this.#scrolledTo = field.scrollTop;
    const starts = [0, ...[...text.matchAll(/\n/g)].map((end) => end.index + 1)];
    const at = backdrop.positionAt(field.scrollTop + level);
    const blocks = [...this.pane.querySelectorAll("[data-lines]")].filter((block) => !block.parentElement?.closest("[data-lines]"));
    const next = blocks.findIndex((block) => (starts[linesOf(block).first - 1] ?? Infinity) > at);
    const paneTop = this.pane.getBoundingClientRect().top - this.pane.scrollTop;
    /** @param {Element} block */
    const pointOf = (block) => [backdrop.topOf(starts[linesOf(block).first - 1] ?? text.length), block.getBoundingClientRect().top - paneTop];
    const above = next < 0 ? blocks.at(-1) : blocks[next - 1];
    const [from, to] = [above ? pointOf(above) : [0, 0], next < 0 ? [field.scrollHeight, this.pane.scrollHeight] : pointOf(blocks[next])];
    const share = Math.min(Math.max((field.scrollTop + level - from[0]) / (to[0] - from[0] || 1), 0), 1);
    const y = from[1] + share * (to[1] - from[1]);
    const isInSight = y > this.pane.scrollTop && y < this.pane.scrollTop + this.pane.clientHeight - 48;
    if (!(isTyping && isInSight)) this.pane.scrollTop = y - level;
  }
}
