// Settling a conflict by hand. What is typed stays, until it is saved or discarded.

import { attempt } from "./actions.js";
import { explain, Failure, op } from "./api.js";
import { ask } from "./dialog.js";
import { make } from "./dom.js";
import { baseOf } from "./paths.js";
import { reopen } from "./review.js";
import { go, here } from "./router.js";
import { toast } from "./toast.js";

/**
 * @typedef {object} Draft
 * @property {string} text
 * @property {string} base The version of the file that it was begun from.
 */

/** @param {string} id */
const keyOf = (id) => `tandem-settle ${here().root} ${id}`;

/**
 * The drafts that the browser would not store.
 * @type {Map<string, Draft>}
 */
const unstored = new Map();

/**
 * @param {string} id
 * @returns {Draft | undefined}
 */
function draftOf(id) {
  try {
    return unstored.get(id) ?? JSON.parse(localStorage.getItem(keyOf(id)) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

/**
 * @param {string} id
 * @param {Draft} [draft] None discards it.
 */
function keepDraft(id, draft) {
  unstored.delete(id);
  try {
    if (draft) localStorage.setItem(keyOf(id), JSON.stringify(draft));
    else localStorage.removeItem(keyOf(id));
  } catch {
    if (draft) unstored.set(id, draft);
  }
}

class Settle extends HTMLElement {
  static observedAttributes = ["data-base", "data-start"];

  #area = make("textarea", { class: "field", "aria-label": "The file’s text", spellcheck: "false" });
  #refusal = make("div", { class: "refusal", role: "alert" });
  #save = make("button", { class: "button primary", title: "Ctrl+Enter" }, "Save and settle");
  /** @type {Draft | undefined} */
  #draft;

  get #id() {
    return this.dataset.conflict ?? "";
  }

  connectedCallback() {
    if (this.childElementCount > 0) return;
    this.#draft = draftOf(this.#id);
    this.#area.value = this.#draft?.text ?? this.dataset.start ?? "";
    if (this.dataset.settled === undefined) this.#showEditor();
    else if (this.#draft) this.#showLeftover();
  }

  // Until something is typed, the text follows the file.
  attributeChangedCallback() {
    if (!this.#draft) this.#area.value = this.dataset.start ?? "";
  }

  #showEditor() {
    const startOver = make("button", { class: "button plain" }, "Start over");
    this.append(this.#area, this.#refusal, make("div", { class: "buttons" }, this.#save, make("a", { class: "button", href: location.pathname }, "Back to the choices"), startOver));
    this.#area.addEventListener("input", () => this.#keep(this.#draft?.base));
    this.#area.addEventListener("keydown", (press) => press.key === "Enter" && (press.ctrlKey || press.metaKey) && this.#save.click());
    this.#save.addEventListener("click", () => this.#submit(true));
    startOver.addEventListener("click", () => this.#askToDiscard());
    if (matchMedia("(pointer: fine)").matches) this.#area.focus({ preventScroll: true }); // a phone's keyboard would hide the sides
  }

  #showLeftover() {
    const discard = make("button", { class: "button" }, "Discard it");
    this.#area.readOnly = true;
    this.append(make("p", {}, "The text that you were writing was not saved. Copy what you need."), this.#area, make("div", { class: "buttons" }, discard));
    discard.addEventListener("click", () => this.#askToDiscard());
  }

  #askToDiscard() {
    if (!this.#draft) return;
    ask({
      title: "Discard your text?", confirm: "Discard", isDangerous: true,
      run: () => {
        keepDraft(this.#id, (this.#draft = undefined));
        this.#area.value = this.dataset.start ?? "";
        (this.dataset.settled === undefined ? this.#refusal : this).replaceChildren();
      },
    });
  }

  #keep(base = this.dataset.base ?? "") {
    this.#draft = { text: this.#area.value, base };
    keepDraft(this.#id, this.#draft);
    return this.#draft;
  }

  /**
   * @param {boolean} checksSyntax
   * @returns {Promise<void>}
   */
  async #submit(checksSyntax) {
    const [id, draft, { file = "", next = "/review" }] = [this.#id, this.#keep(this.#draft?.base), { ...this.dataset }];
    if (!draft.text) return this.#refuse("The text is empty. To be rid of the file, settle this first and then delete it.");
    const request = { id, content: draft.text, base: draft.base };
    this.#refusal.replaceChildren();
    this.#save.disabled = this.#area.readOnly = true;
    try {
      /** @type {{warnings: {type: string, line: number, message: string}[]}} */
      const { warnings } = await op("resolve", { ...request, dry_run: true });
      const mistake = warnings.find(({ type }) => checksSyntax && type.startsWith("invalid_"));
      if (mistake) return this.#refuse(`${explain(mistake.message)} Correct it${mistake.line ? ` near line ${mistake.line}` : ""}, and save again.`, this.#button("Save it as it is", () => this.#submit(false)));
      await op("resolve", request);
    } catch (error) {
      return this.#refuseFor(error);
    } finally {
      this.#save.disabled = this.#area.readOnly = false;
    }
    keepDraft(id);
    await go(next);
    const takeBack = async () => {
      const reopened = await reopen(id);
      keepDraft(reopened, draft);
      await go(`/review/${reopened}?edit=1`);
    };
    toast(`Settled by hand: ${baseOf(file)}`, { action: { label: "Undo", run: () => attempt(takeBack) } });
  }

  /** @param {unknown} error */
  #refuseFor(error) {
    if (!(error instanceof Failure) || error.code !== "stale") return this.#refuse(`${explain(error)} Your text is kept.`);
    const { current, diff = "" } = /** @type {{current?: string, diff?: string}} */ (error.reply);
    const goOn = () => {
      this.#keep(current ?? "none");
      return this.#submit(true);
    };
    const changes = diff.split("\n").slice(2).filter((line) => /^[-+]/.test(line)).join("\n");
    this.#refuse(
      current ? "The file changed while you wrote, in a place that you changed too. Put what should stay of this into your text:" : "The file was deleted while you wrote. Your text is kept.",
      current !== undefined && make("pre", { tabindex: "0" }, changes),
      this.#button(current ? "My text has what should stay. Save it" : "Bring it back with my text", goOn),
    );
  }

  /**
   * @param {string} label
   * @param {() => unknown} run
   */
  #button(label, run) {
    const button = make("button", { class: "button" }, label);
    button.addEventListener("click", run);
    return button;
  }

  /**
   * @param {string} why
   * @param {...(Node | false)} more
   */
  #refuse(why, ...more) {
    this.#refusal.replaceChildren(make("div", {}, make("p", {}, why), ...more));
    this.#refusal.scrollIntoView({ block: "nearest" });
  }
}

export function startSettling() {
  customElements.define("tandem-settle", Settle);
  addEventListener("beforeunload", (leaving) => unstored.size > 0 && leaving.preventDefault());
}
