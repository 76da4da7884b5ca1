// <tandem-drafts> tells of unsaved text: that of the file in data-path, or else all of it.

import { ask } from "../dialog.js";
import { icon, make } from "../dom.js";
import { events } from "../live.js";
import { pageURL } from "../paths.js";
import { go } from "../router.js";
import { claim, draftsChanged, readDraft, storeDraft, storedDrafts } from "./drafts.js";
import { editings, sync } from "./editing.js";

/** @typedef {import("./drafts.js").Draft} Draft */

/** A save that is made on leaving the editor needs no reminder. */
const GRACE_MS = 600;

class Reminder extends HTMLElement {
  #life = new AbortController();
  #timer = 0;
  #shown = "";

  connectedCallback() {
    const { signal } = (this.#life = new AbortController());
    const soon = () => (this.#timer ||= setTimeout(() => this.#show(), GRACE_MS));
    draftsChanged.listen(soon, signal);
    addEventListener("storage", soon, { signal });
    events.listen(({ path, from }) => (!path || from || path === this.dataset.path) && void review(), signal);
    void review().then(() => void (editings.size > 0 ? soon() : this.#show()));
  }

  disconnectedCallback() {
    this.#life.abort();
    clearTimeout(this.#timer);
    this.#timer = 0;
  }

  async #show() {
    this.#timer = 0;
    const elsewhere = await openElsewhere();
    const drafts = allDrafts().filter(({ path, key }) => path === (this.dataset.path ?? path) && !elsewhere.has(key));
    const shown = JSON.stringify(drafts.map(({ key, path }) => [key, path]));
    if (shown !== this.#shown) this.replaceChildren(...drafts.map((draft) => this.#bannerOf(draft)));
    this.#shown = shown;
  }

  /** @param {Draft} draft */
  #bannerOf({ key, path, time }) {
    const resume = make("button", { class: "button" }, "Continue");
    const drop = make("button", { class: "button" }, "Discard");
    resume.addEventListener("click", () => {
      const draft = readDraft(key);
      if (draft) storeDraft(key, draft); // the editor takes the newest
      void go(`${pageURL(path)}?view=edit`);
    });
    drop.addEventListener("click", () => ask({ title: "Discard what is not saved?", text: `${path} stays as it is.`, confirm: "Discard", isDangerous: true, run: () => discard(key) }));
    const when = make("span", { class: "quiet" }, new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" }));
    const what = this.dataset.path ? ["This file has"] : [make("bdi", {}, make("b", {}, path)), " has"];
    return make("p", { class: "banner" }, icon("edit"), make("span", {}, ...what, " unsaved text in this browser. ", when), resume, drop);
  }
}

/** Includes those for which the storage had no room. */
function allDrafts() {
  const open = [...editings].filter(({ session }) => session.unsaved).map(({ session, key }) => ({ ...session.state, key, time: Date.now() }));
  return [...open, ...storedDrafts().filter(({ key }) => !open.some((draft) => draft.key === key))];
}

/** Returns the keys of the drafts that are being typed in other tabs. */
async function openElsewhere() {
  const locks = await navigator.locks?.query().catch(() => undefined);
  const keys = new Set(locks?.held?.map(({ name }) => name));
  for (const { key } of editings) keys.delete(key);
  return keys;
}

/** @param {string} key */
function discard(key) {
  [...editings].find((editing) => editing.key === key)?.close();
  storeDraft(key, null);
}

let isReviewing = false;

/** Follows the files that have moved, and drops a draft whose save was made as its page closed. */
async function review() {
  if (isReviewing) return;
  isReviewing = true;
  for (const { key } of storedDrafts().filter((draft) => ![...editings].some((editing) => editing.key === draft.key))) {
    const release = await claim(key);
    const draft = release && readDraft(key);
    release?.(); // an editor that opens meanwhile must not find it taken
    if (!draft) continue;
    const reply = await sync({ path: draft.path, base: draft.version, text: draft.text, dry_run: true }).catch(() => null);
    if (!reply || readDraft(key)?.time !== draft.time) continue;
    if (reply.saved) storeDraft(key, null);
    else if (reply.path !== draft.path) storeDraft(key, { ...draft, path: reply.path });
    else draftsChanged.send();
  }
  isReviewing = false;
}

customElements.define("tandem-drafts", Reminder);
