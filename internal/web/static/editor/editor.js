// <tandem-editor> joins a file's Editing to its buffer, preview and notices.

import { chipOf, hueOf, nameOf, visitor } from "../actor.js";
import { ask } from "../dialog.js";
import { icon, make } from "../dom.js";
import { baseOf, dirOf, pageURL } from "../paths.js";
import { here, readdress, refresh } from "../router.js";
import { dropped } from "../upload.js";
import { Buffer, commandOf } from "./buffer.js";
import { diff } from "./diff.js";
import { storedDrafts } from "./drafts.js";
import { Editing } from "./editing.js";
import { lineAt } from "./edits.js";
import { linesIn, obstacleOf, statusOf } from "./notices.js";
import { Preview } from "./preview.js";

const TINT_MS = 3000;
const NEWS_MS = 6000;
const LONGEST_PREVIEWED = 100_000;

/** On a phone, taking the focus would bring up the keyboard. */
const hasMouse = () => !matchMedia("(pointer: coarse)").matches;

/** @param {string} name of a file beside the note */
function linkTo(name) {
  const target = name.replaceAll(/[ -,/:-@[-^`{-~]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
  return `${/\.(png|jpe?g|gif|webp|avif|svg)$/i.test(name) ? "!" : ""}[${name.replaceAll(/[[\]\\*<`]/g, "\\$&")}](${target})`;
}

class Editor extends HTMLElement {
  /** @type {AbortController | undefined} */
  #life;

  connectedCallback() {
    if (this.#life) return; // it was only moved
    this.#life = new AbortController();
    void this.#start(this.#life.signal);
  }

  disconnectedCallback() {
    queueMicrotask(() => this.isConnected || this.#life?.abort());
  }

  /** @param {AbortSignal} signal */
  async #start(signal) {
    const field = this.querySelector("textarea");
    if (!field) return;
    const { path = "", version = "", autosave } = this.dataset;
    const text = field.defaultValue;
    const editing = await Editing.open({ path, version, base: text, text, sent: null }, autosave === "true");
    if (signal.aborted) return editing.leave();
    signal.addEventListener("abort", () => editing.leave());
    new View(this, field, editing, signal).start();
  }
}

class View {
  #newsTimer = 0;
  #obstacle = "";

  /**
   * @param {HTMLElement} root
   * @param {HTMLTextAreaElement} field
   * @param {Editing} editing
   * @param {AbortSignal} signal
   */
  constructor(root, field, editing, signal) {
    this.root = root;
    this.editing = editing;
    this.signal = signal;
    this.path = editing.session.state.path;
    field.value = editing.session.state.text;
    this.buffer = new Buffer(field, root.dataset.markdown === "true");
    const pane = root.querySelector(".preview");
    this.preview = pane instanceof HTMLElement ? new Preview(pane, this.buffer, () => this.path) : undefined;
  }

  /** @param {string} name */
  #part(name) {
    return /** @type {HTMLElement} */ (this.root.querySelector(`[data-part="${name}"]`));
  }

  start() {
    const { buffer, editing, signal } = this;
    const { field } = buffer;
    buffer.typed.listen((text) => editing.type(text));
    editing.changed.listen((arrival) => this.#onChange(arrival), signal);
    if (buffer.isMarkdown) dropped.listen((paths) => this.#link(paths), signal);
    let ending = 0;
    field.addEventListener("compositionstart", () => {
      clearTimeout(ending);
      editing.compose(true);
    });
    // Some browsers send the last input after this event.
    field.addEventListener("compositionend", () => (ending = setTimeout(() => editing.compose(false))));
    addEventListener("keydown", (press) => this.#onKey(press), { signal });
    this.#part("save").addEventListener("click", () => this.#save(false));
    this.#part("toggle")?.addEventListener("click", () => this.#togglePreview());
    const resizes = new ResizeObserver(() => this.#onResize());
    resizes.observe(this.#part("panes"));
    resizes.observe(field);
    signal.addEventListener("abort", () => resizes.disconnect());

    field.readOnly = false;
    const { base, text } = editing.session.state;
    const draft = diff(base, text);
    if (draft.length > 0) this.#say("Your unsaved text is back.");
    else if (storedDrafts().some(({ path }) => path === this.path)) this.#say("Another tab has unsaved text for this file.");
    field.scrollTop = 0;
    const begin = () => hasMouse() && this.#placeCaret(draft.length > 0 ? draft[draft.length - 1].to + text.length - base.length : undefined);
    // The dialog that asked for a new note's name is still open. Without the caret, the first letters would be shortcuts.
    const dialog = document.querySelector("dialog[open]");
    if (dialog) dialog.addEventListener("close", begin, { signal });
    else begin();
    // A long note is quicker to type in without its preview.
    if (text.length > LONGEST_PREVIEWED && this.preview?.pane.offsetWidth) this.#togglePreview();
    this.#onChange(null);
  }

  /** @param {number} [at] By default it goes after the frontmatter, or after a title if there is no more than that. */
  #placeCaret(at) {
    const { field, text } = this.buffer;
    const body = /^---\n[^]*?\n---\n+/.exec(text)?.[0].length ?? 0;
    const caret = at ?? (text.slice(body).trim().includes("\n") ? body : text.length);
    field.setSelectionRange(caret, caret);
    if (at === undefined) field.focus({ preventScroll: true });
    else this.buffer.reveal({ from: at, to: at });
  }

  /**
   * Links to the files that were added beside the note. Selected text is not replaced, since it may have been selected meanwhile.
   * @param {string[]} paths
   */
  #link(paths) {
    const at = this.buffer.field.selectionEnd;
    const text = paths.filter((path) => dirOf(path) === dirOf(this.path)).map((path) => linkTo(baseOf(path))).join("\n");
    if (!text) return;
    this.buffer.edit([{ from: at, to: at, text }]);
    this.buffer.field.setSelectionRange(at + text.length, at + text.length);
  }

  /** @param {KeyboardEvent} press */
  #onKey(press) {
    if (commandOf(press) !== "s") return;
    press.preventDefault();
    this.editing.save();
  }

  /** @param {boolean} force */
  #save(force) {
    this.editing.save(force);
    if (hasMouse()) this.buffer.field.focus();
  }

  #togglePreview() {
    this.#part("panes").classList.toggle("toggled");
    this.#onResize();
  }

  #onResize() {
    this.#part("toggle")?.setAttribute("aria-pressed", String(Boolean(this.preview?.pane.offsetWidth)));
    this.buffer.backdrop.draw();
    void this.preview?.update();
  }

  /** @param {import("./session.js").Arrival | null} arrival */
  #onChange(arrival) {
    const { session, failure } = this.editing;
    if (arrival) this.#onArrival(arrival);
    if (session.state.path !== this.path) this.#onMove(session.state.path);
    const status = statusOf(this.editing);
    if (this.#part("status").textContent !== status) this.#part("status").textContent = status;
    this.#part("status").className = /^(Saved|Saving|Unsaved)$/.test(status) ? status.toLowerCase() : "stuck";
    this.#part("save").hidden = session.autosave;
    this.#part("save").classList.toggle("primary", session.unsaved);
    this.#showObstacle();
    if (!failure) void this.preview?.update();
  }

  /** @param {string} path */
  #onMove(path) {
    this.path = path;
    this.#say(`Moved to ${path}.`);
    this.buffer.field.setAttribute("aria-label", `Text of ${baseOf(path)}`);
    if (here().path === path) return;
    readdress(`${pageURL(path)}?view=edit`);
    refresh().catch(() => {}); // the next refresh will do
  }

  /** @param {import("./session.js").Arrival} arrival */
  #onArrival({ edits, clashes, actors, restored, text }) {
    const { backdrop } = this.buffer;
    const spans = this.buffer.takeIn(edits);
    const others = actors.filter((actor) => actor !== visitor());
    if (spans.length > 0) {
      backdrop.mark(spans, hueOf(others.at(-1) ?? "user"), TINT_MS);
      const lines = linesIn(lineAt(text, spans[0].from), lineAt(text, Math.max(spans[spans.length - 1].to - 1, spans[spans.length - 1].from)));
      if (others.length === 0) this.#say(`Another editor changed ${lines}.`);
      else this.#say(...others.slice(-3).flatMap((actor, i) => [i ? ", " : "", chipOf(actor)]), ` changed ${lines}.`);
    }
    if (restored) this.#say("Another program saved over your latest typing, which is put back.");
    if (clashes.length === 0) return;
    backdrop.mark(clashes, "clash", Infinity);
    const who = others.length > 0 ? others.map(nameOf).join(" and ") : "another editor";
    this.#banner("clash", `You and ${who} changed the same text. What each wrote is kept, and marked.`, [
      ["Show", () => this.#showClash()],
      ["Done", () => this.#dismissClashes()],
    ]);
  }

  /** Goes to the next one after the caret. */
  #showClash() {
    const clashes = this.buffer.backdrop.spansOf("clash").sort((a, b) => a.from - b.from);
    if (clashes.length > 0) this.#reveal(clashes.find(({ from }) => from > this.buffer.field.selectionStart) ?? clashes[0]);
  }

  #dismissClashes() {
    this.buffer.backdrop.unmark("clash");
    this.#part("clash").replaceChildren();
    this.buffer.field.focus();
  }

  /** @param {import("./edits.js").Span} span */
  #reveal(span) {
    if (this.buffer.field.offsetWidth === 0) this.#togglePreview();
    this.buffer.reveal(span);
  }

  #showObstacle() {
    const obstacle = obstacleOf(this.editing);
    const key = JSON.stringify(obstacle) ?? "";
    if (key === this.#obstacle) return;
    this.#obstacle = key;
    /** @type {Record<import("./notices.js").Remedy, [string, () => void]>} */
    const buttons = {
      save: ["Save it", () => this.#save(false)],
      force: ["Save anyway", () => this.#save(true)],
      line: ["Show", () => this.#showLine(this.editing.session.refusal?.line ?? 1)],
      download: ["Download", () => this.#download()],
      discard: ["Discard", () => this.#discard()],
    };
    if (obstacle) this.#banner("obstacle", obstacle.text, obstacle.remedies.map((remedy) => buttons[remedy]));
    else this.#part("obstacle").replaceChildren();
  }

  /** @param {number} line */
  #showLine(line) {
    const lines = this.buffer.text.split("\n").slice(0, line);
    const to = lines.join("\n").length;
    this.#reveal({ from: to - lines[lines.length - 1].length, to });
  }

  #download() {
    const href = URL.createObjectURL(new Blob([this.buffer.text], { type: "application/octet-stream" }));
    make("a", { href, download: baseOf(this.path) }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  #discard() {
    ask({
      title: "Discard what is not saved?", confirm: "Discard", isDangerous: true,
      run: () => {
        this.editing.session.callOff();
        this.buffer.edit(diff(this.buffer.text, this.editing.session.state.base));
      },
    });
  }

  /**
   * @param {string} part
   * @param {string} text
   * @param {[string, () => void][]} buttons
   */
  #banner(part, text, buttons) {
    const banner = make("p", { class: "banner warning" }, icon("warning"), make("span", {}, text));
    for (const [label, run] of buttons) banner.appendChild(make("button", { class: "button" }, label)).addEventListener("click", run);
    this.#part(part).replaceChildren(banner);
  }

  /** @param {...(string | Node)} words */
  #say(...words) {
    this.#part("news").replaceChildren(...words);
    clearTimeout(this.#newsTimer);
    this.#newsTimer = setTimeout(() => this.#part("news").replaceChildren(), NEWS_MS);
  }
}

customElements.define("tandem-editor", Editor);
