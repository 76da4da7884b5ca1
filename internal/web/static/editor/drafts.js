// Unsaved text, in this browser's storage. Each editor has a draft of its own,
// and holds a lock on it, so that no other tab takes over or overwrites it.

import { Channel } from "../channel.js";
import { here } from "../router.js";

/** @typedef {import("./session.js").State & {key: string, time: number}} Draft */

/** A page that is being reloaded may not have let go yet. */
const CLAIM_TRIES = 10;
const CLAIM_GAP_MS = 100;

/**
 * Hears when this tab has changed a draft. Other tabs get a storage event.
 * @type {Channel<void>}
 */
export const draftsChanged = new Channel();

/** One port serves different folders on different days. */
const prefix = () => `tandem:draft:${JSON.stringify(here().root)}:`;

export const newKey = () => prefix() + crypto.getRandomValues(new Uint32Array(2)).join("-");

/**
 * Returns this folder's drafts, newest first.
 * @returns {Draft[]}
 */
export function storedDrafts() {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(prefix()));
    return keys.flatMap((key) => readDraft(key) ?? []).sort((a, b) => b.time - a.time);
  } catch {
    return []; // storage is turned off
  }
}

/**
 * @param {string} key
 * @returns {Draft | undefined}
 */
export function readDraft(key) {
  try {
    const draft = JSON.parse(localStorage.getItem(key) ?? "{}");
    const isWhole = [draft.path, draft.version, draft.base, draft.text, draft.sent ?? ""].every((field) => typeof field === "string");
    return isWhole ? { sent: null, time: 0, ...draft, key } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * @param {string} key
 * @param {import("./session.js").State | null} state null removes the draft
 * @returns {boolean} false if the storage is full or turned off
 */
export function storeDraft(key, state) {
  try {
    if (state) localStorage.setItem(key, JSON.stringify({ ...state, key: undefined, time: Date.now() }));
    else localStorage.removeItem(key);
    return true;
  } catch {
    return false;
  } finally {
    draftsChanged.send();
  }
}

/**
 * Takes a draft for this tab. Browsers have no locks on plain HTTP beyond
 * loopback; there two tabs may both go on from one draft.
 * @param {string} key
 * @returns {Promise<(() => void) | null>} what lets it go, or null if another editor has it
 */
export async function claim(key) {
  for (let tries = 1; ; tries++) {
    const release = await tryClaim(key).catch(() => () => {});
    if (release || tries === CLAIM_TRIES) return release;
    await new Promise((resume) => setTimeout(resume, CLAIM_GAP_MS));
  }
}

/**
 * @param {string} key
 * @returns {Promise<(() => void) | null>}
 */
function tryClaim(key) {
  return new Promise((resolve, reject) => {
    /** @param {Lock | null} lock */
    const hold = (lock) => (lock ? new Promise((release) => resolve(() => release(undefined))) : resolve(null));
    navigator.locks.request(key, { ifAvailable: true }, hold).catch(reject);
  });
}
