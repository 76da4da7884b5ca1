// The editor's state, with no clock, network or DOM of its own.
//
// It rests on three rules. One request is under way at a time. A save replaces
// exactly the version that it names or does nothing, so all merging happens
// here, into the buffer. A save that got no answer is repeated before anything
// else, and the server recognises one that it has already made.

import { lacks, merge } from "./merge.js";

/**
 * What survives a reload.
 * @typedef {object} State
 * @property {string} path
 * @property {string} version of the file that the buffer builds on, or "" if there is no file
 * @property {string} base that version's text
 * @property {string} text the buffer
 * @property {string | null} sent a save that may or may not have happened
 */

/**
 * A save if it has text, and otherwise a look at the file.
 * @typedef {{path: string, base: string, text?: string, force?: boolean, dry_run?: boolean}} Request
 */

/** @typedef {{code: string, message: string, suggested_fix?: string, line?: number, forcible?: boolean}} Refusal */

/**
 * @typedef {object} Reply
 * @property {string} path where the file is now
 * @property {string} version what it is now, or "" if it is gone
 * @property {string} [saved] the version that the request's text became
 * @property {Refusal} [refusal] why it did not
 * @property {string} [text] of version, unless that is the one that was named or saved
 * @property {string[]} [actors] who changed it since
 * @property {boolean} [blind] one of them may not have seen the latest save
 * @property {boolean} autosave
 * @property {string} [line_end]
 * @property {Refusal} [problem] why the file cannot be looked at. The reply then says nothing else
 */

/** @typedef {ReturnType<typeof merge> & {before: string, actors: string[], restored: boolean}} Arrival */

/** How many of its own saves a session can put back. */
const rememberedSaves = 30;

export class Session {
  /** Set while an input method holds part of the buffer, which must then stay as it is. */
  composing = false;
  /** @type {Refusal | null} */
  refusal = null;
  /** @type {Request | null} */
  #request = null;
  #behind = true;
  /** An earlier try of the save that was sent got no answer, and may still be on its way. */
  #isInDoubt;
  /** That save has met a lock, and waits to be tried again. */
  #isHeld = false;
  /** @type {{text: string, force: boolean} | null} a save that has been asked for, and not yet made */
  #due = null;
  /** @type {{before: string, after: string}[]} */
  #saves = [];

  /**
   * @param {State} state
   * @param {boolean} autosave
   */
  constructor(state, autosave) {
    this.state = state;
    this.autosave = autosave;
    this.#isInDoubt = state.sent !== null;
  }

  get unsaved() {
    return this.state.text !== this.state.base || this.state.sent !== null;
  }

  get saving() {
    return this.#due !== null || this.state.sent !== null;
  }

  get gone() {
    return this.state.version === "";
  }

  /** @param {string} text */
  type(text) {
    this.state.text = text;
    if (!this.unsaved) this.refusal = null;
  }

  /** The file may have changed. Saying so late, twice or needlessly costs only a request. */
  poke() {
    this.#behind = true;
  }

  /**
   * Follows the file even if a copy of it takes its name, which the server could not tell.
   * @param {string} path
   */
  moved(path) {
    this.state.path = path;
    this.#behind = true;
  }

  /** The typing has paused, or the editor is being left. */
  rest() {
    this.#isHeld = false;
    if (this.autosave && !this.gone && this.unsaved) this.save(false);
  }

  /** @param {boolean} force */
  save(force) {
    this.#isHeld = false;
    if (this.unsaved || this.gone) this.#due = { text: this.state.text, force };
  }

  /** Gives up saving, as the buffer goes back to the base. A save that was made after all then comes in like another's change. */
  callOff() {
    this.#due = null;
    if (!this.#request) this.state.sent = null;
  }

  /**
   * Returns the request to make now, if there is one. Store the state before
   * sending it, and answer it with receive or fail.
   * @returns {Request | null}
   */
  next() {
    const { state } = this;
    if (this.#request || this.composing) return null;
    if (state.sent === null && this.#due?.text === state.base && !this.gone) this.#due = null;
    state.sent ??= this.#due?.text ?? null;
    if ((state.sent === null || this.#isHeld) && !this.#behind) return null;
    this.#behind = this.#isHeld = false;
    this.#request = { path: state.path, base: state.version };
    if (state.sent !== null) Object.assign(this.#request, { text: state.sent, force: this.#due?.text === state.sent && this.#due.force });
    return this.#request;
  }

  /** There was no answer, so the request may or may not have been carried out. */
  fail() {
    this.#isInDoubt = this.state.sent !== null;
    this.#request = null;
    this.#behind = true;
  }

  /**
   * @param {Reply} reply
   * @returns {Arrival | null} what it changed in the buffer
   */
  receive(reply) {
    const { state } = this;
    const { sent } = state;
    if (this.#request?.path !== state.path) {
      this.fail(); // it may speak of another file
      return null;
    }
    this.#request = null;
    this.autosave = reply.autosave;
    state.path = reply.path;
    // The earlier try may arrive once the lock has ended. Were it forgotten, it would come in as another's text, beside its own.
    this.#isHeld = this.#isInDoubt &&= sent !== null && reply.refusal?.code === "locked";
    if (!this.#isHeld) state.sent = null;
    if (sent !== null && reply.saved) {
      this.#saves = [...this.#saves.slice(1 - rememberedSaves), { before: state.base, after: sent }];
      state.version = reply.saved;
      state.base = sent;
    }
    if (sent !== null && (reply.saved || reply.refusal)) {
      this.refusal = reply.refusal ?? null;
      if (this.#due?.text === sent) this.#due = null;
    }
    if (reply.version === state.version) return null;
    if (reply.version === "") {
      // Only a person who knows that the file was deleted may bring it back.
      state.version = "";
      this.#due = null;
      return null;
    }
    if (this.composing) {
      this.#behind = true;
      return null;
    }
    return this.#takeIn(reply);
  }

  /**
   * @param {Reply} reply
   * @returns {Arrival}
   */
  #takeIn({ version, text: disk = "", actors = [], blind = false }) {
    const { state } = this;
    const { base, text: before } = state;
    const theirs = this.#withOwnSaves(disk, blind);
    let merged = merge(base, theirs, this.autosave ? before : (this.#due?.text ?? before));
    const due = this.#due && { ...this.#due, text: merged.text };
    if (this.#due && !this.autosave) {
      // What a program reads is saved as it was when Save was pressed, and not unseen after a clash.
      const isClean = merged.clashes.length === 0;
      merged = isClean ? merge(this.#due.text, merged.text, before) : merge(base, theirs, before);
      this.#due = isClean ? due : null;
    } else {
      this.#due = due;
    }
    state.version = version;
    state.base = disk;
    this.type(merged.text);
    return { ...merged, before, actors, restored: theirs !== disk };
  }

  /**
   * Returns disk with the latest saves put back, if a program wrote over them unawares.
   * @param {string} disk
   * @param {boolean} blind
   */
  #withOwnSaves(disk, blind) {
    let held = this.#saves.length;
    while (held > 0 && lacks(disk, this.#saves[held - 1])) held--;
    const missing = this.#saves.splice(held);
    let text = disk;
    for (const { before, after } of blind ? missing : []) {
      const merged = merge(before, after, text);
      if (merged.clashes.length > 0) break; // it rewrote that very passage
      text = merged.text;
    }
    return text;
  }
}
