// Gives a Session its clock, network and storage. It outlives the screen that
// shows it, until its text is safe.

import { Failure, request } from "../api.js";
import { Channel } from "../channel.js";
import { connection, events } from "../live.js";
import { baseOf, pageURL } from "../paths.js";
import { go } from "../router.js";
import { toast } from "../toast.js";
import { claim, newKey, readDraft, storeDraft, storedDrafts } from "./drafts.js";
import { Session } from "./session.js";

/** @typedef {import("./session.js").State} State */

const PAUSE_MS = 1000;
/** Typing that never pauses is saved this often. */
const LONGEST_WAIT_MS = 10_000;
const RETRY_MS = 2000;
const ANSWER_MS = 30_000;
/** A longer text is stored a moment after each key, rather than with it. */
const LONG_TEXT = 100_000;
const STORE_MS = 300;
/** Browsers let only so many bytes outlive a page. */
const KEEPALIVE_BYTES = 60_000;

/** @type {Set<Editing>} */
export const editings = new Set();

/**
 * @param {import("./session.js").Request & {line_end?: string}} body
 * @returns {Promise<import("./session.js").Reply>}
 */
export async function sync(body) {
  const blob = new Blob([JSON.stringify(body)], { type: "application/json" });
  const keepalive = document.hidden && blob.size < KEEPALIVE_BYTES;
  const response = await request("/editor/sync", { method: "POST", body: blob, keepalive, signal: AbortSignal.timeout(ANSWER_MS) });
  const reply = await response.json();
  if (reply.problem) throw new Failure(reply.problem);
  return reply;
}

export class Editing {
  /** @type {Channel<import("./session.js").Arrival | null>} Hears of every change of state. */
  changed = new Channel();
  /** @type {Failure | null} Why the last request had no answer. */
  failure = null;
  /** Whether the browser's storage has the unsaved text. */
  isStored = true;
  isShown = true;
  #life = new AbortController();
  #timers = { pause: 0, longest: 0, retry: 0, store: 0 };
  #isBusy = false;
  #lineEnd = "";

  /**
   * Goes on from unsaved text, if there is any that no other tab has open.
   * @param {State} state the file as the server showed it
   * @param {boolean} autosave
   */
  static async open(state, autosave) {
    const left = [...editings].find((editing) => !editing.isShown && editing.session.state.path === state.path);
    if (left) return Object.assign(left, { isShown: true });
    for (const { key } of storedDrafts().filter(({ path }) => path === state.path)) {
      const release = await claim(key);
      const draft = readDraft(key);
      if (release && draft) return new Editing(new Session(draft, autosave), key, Promise.resolve(release));
      release?.();
    }
    const key = newKey();
    return new Editing(new Session(state, autosave), key, claim(key));
  }

  /**
   * @param {Session} session
   * @param {string} key of its draft
   * @param {ReturnType<typeof claim>} claimed
   */
  constructor(session, key, claimed) {
    this.session = session;
    this.key = key;
    editings.add(this);
    const { signal } = this.#life;
    signal.addEventListener("abort", () => claimed.then((release) => release?.()));
    events.listen((event) => this.#onEvent(event), signal);
    connection.listen((isLive) => (isLive || !this.failure) && this.#look(), signal);
    document.addEventListener("visibilitychange", () => (document.hidden ? this.#rest() : this.#look()), { signal });
    addEventListener("pagehide", () => this.#store(), { signal });
    addEventListener("beforeunload", (event) => this.#store() || event.preventDefault(), { signal });
    addEventListener("storage", (event) => (event.key ?? key) === key && event.newValue === null && session.unsaved && this.#store(), { signal });
    setTimeout(() => this.#rest()); // by when its screen listens
  }

  /** @param {string} text */
  type(text) {
    this.session.type(text);
    if (text.length < LONG_TEXT) this.#store();
    else this.#timers.store ||= setTimeout(() => this.#store(), STORE_MS);
    clearTimeout(this.#timers.pause);
    this.#timers.pause = setTimeout(() => this.#rest(), PAUSE_MS);
    this.#timers.longest ||= setTimeout(() => this.#rest(), LONGEST_WAIT_MS);
    this.changed.send(null);
  }

  /** @param {boolean} composing */
  compose(composing) {
    this.session.composing = composing;
    void this.#work();
  }

  save(force = false) {
    this.session.save(force);
    void this.#work();
  }

  /** Its screen has gone. */
  leave() {
    this.isShown = false;
    this.session.composing = false;
    this.#rest();
  }

  /** Stops, and leaves its draft as it is. */
  close() {
    editings.delete(this);
    this.#life.abort();
    for (const timer of Object.values(this.#timers)) clearTimeout(timer);
  }

  /** @param {import("../live.js").WorkspaceEvent} event */
  #onEvent({ type, path, from }) {
    const own = this.session.state.path;
    if (type === "move" && from === own && path) this.session.moved(path);
    if (!path || path === own || from === own || path === "tandem.yaml") this.#look();
  }

  #look() {
    this.session.poke();
    void this.#work();
  }

  #rest() {
    clearTimeout(this.#timers.pause);
    clearTimeout(this.#timers.longest);
    this.#timers.pause = this.#timers.longest = 0;
    this.session.rest();
    void this.#work();
  }

  /** Reports whether the text would survive the page. */
  #store() {
    clearTimeout(this.#timers.store);
    this.#timers.store = 0;
    const { unsaved, state } = this.session;
    this.isStored = storeDraft(this.key, unsaved ? state : null) || !unsaved;
    return this.isStored;
  }

  async #work() {
    if (this.#isBusy || this.#life.signal.aborted) return;
    this.#isBusy = true;
    clearTimeout(this.#timers.retry);
    while (await this.#exchange());
    this.#isBusy = false;
    if (this.#life.signal.aborted) return;
    const { session } = this;
    // Neither the end of a lock nor that of a failure raises an event.
    const mayPass = this.failure ? session.unsaved || this.failure.code === "offline" : session.refusal?.code === "locked";
    if (mayPass) this.#timers.retry = setTimeout(() => (this.#timers.pause ? this.#look() : this.#rest()), RETRY_MS);
    else if (session.autosave && session.unsaved && !session.refusal && !session.gone) this.#timers.pause ||= setTimeout(() => this.#rest(), PAUSE_MS);
    if (this.isShown) return;
    const willSave = session.saving || (session.autosave && session.unsaved && !session.gone && (mayPass || !session.refusal));
    if (this.#store() && !willSave) this.close();
  }

  /** Makes the next request, and reports whether there may be another. */
  async #exchange() {
    const next = this.session.next();
    if (!next) return false;
    if (next.text !== undefined) this.#store();
    this.changed.send(null);
    const reply = await sync({ ...next, line_end: this.#lineEnd }).catch((error) => {
      return error instanceof Failure ? error : new Failure({ code: "offline", message: "Tandem does not answer" });
    });
    if (this.#life.signal.aborted) return false;
    if (reply instanceof Failure) {
      this.failure = reply;
      this.session.fail();
      this.changed.send(null);
      return false;
    }
    this.failure = null;
    this.#lineEnd = reply.line_end ?? this.#lineEnd;
    const { refusal } = this.session;
    const arrival = this.session.receive(reply);
    this.#store();
    this.changed.send(arrival);
    if (!this.isShown && arrival?.clashes.length) this.#tell("Someone changed the same words in", "Both are kept.");
    if (!this.isShown && reply.refusal && !refusal) this.#tell("Could not save", "Your text is kept.");
    return true;
  }

  /**
   * @param {string} before the file's name
   * @param {string} after
   */
  #tell(before, after) {
    const { path } = this.session.state;
    toast(`${before} ${baseOf(path)}. ${after}`, { isError: true, action: { label: "Open", run: () => go(`${pageURL(path)}?view=edit`) } });
  }
}
