// Calls the operations, as every other client does.

import { Channel } from "./channel.js";

/** Names this tab as a writer, so that what it has seen licenses no other's write. */
export const session = `page-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;

/**
 * Hears that the daemon has refused the login.
 * @type {Channel<void>}
 */
export const loggedOut = new Channel();

/**
 * @typedef {object} ErrorReply
 * @property {string} code An operation's, or "offline" if no answer came. The change may then have been made.
 * @property {string} message
 * @property {string} [suggested_fix]
 * @property {string} [id]
 * @property {number} [line]
 * @property {string} [current]
 * @property {string} [actor]
 */

export class Failure extends Error {
  /** @param {ErrorReply} reply */
  constructor(reply) {
    super(reply.message);
    this.code = reply.code;
    this.reply = reply;
  }
}

const offline = () => new Failure({ code: "offline", message: "Tandem does not answer", suggested_fix: "Check that `tandem serve` is running, and try again." });

/**
 * Is fetch, but throws a Failure unless the answer is a success.
 * @param {string} url
 * @param {Omit<RequestInit, "headers"> & {headers?: Record<string, string>}} [init]
 */
export async function request(url, init = {}) {
  const response = await fetch(url, { ...init, headers: { "Tandem-Session": session, ...init.headers } }).catch((error) => {
    throw init.signal?.aborted ? error : offline();
  });
  if (response.ok) return response;
  const reply = await response.json().catch(() => null);
  // A login whose last grant has gone is shown the form too.
  if (response.status === 401 || (response.status === 403 && !reply)) {
    loggedOut.send();
    throw new Failure({ code: "unauthorized", message: "you are logged out", suggested_fix: "Log in, and try again." });
  }
  if (response.status === 429 && !reply) throw new Failure({ code: "too_many", message: "too many wrong tokens have been tried", suggested_fix: "The right one still works." });
  throw reply?.error ? new Failure(reply.error) : offline();
}

/**
 * Runs an operation, and throws a Failure if it fails.
 * @template Result
 * @param {string} name
 * @param {object} [args]
 * @param {Parameters<typeof request>[1]} [init]
 * @returns {Promise<Result>}
 */
export async function op(name, args = {}, init = {}) {
  const response = await request(`/api/ops/${encodeURIComponent(name)}`, { method: "POST", body: JSON.stringify(args), ...init });
  return response.json().catch((error) => {
    throw init.signal?.aborted ? error : offline();
  });
}

/**
 * Says what went wrong, in a sentence or two. Advice about commands is left to the command line.
 * @param {unknown} error
 */
export function explain(error) {
  const message = error instanceof Error ? error.message : String(error);
  const cause = /^[^ ./_:]+ /.test(message) ? message[0].toUpperCase() + message.slice(1) : message;
  const fix = error instanceof Failure ? (error.reply.suggested_fix ?? "").replace(/, or [^.`]*--[a-z][^.]*/, "") : "";
  const isForShell = /`tandem (?!serve)|--[a-z]/.test(fix);
  return `${cause.replace(/\.$/, "")}. ${isForShell ? "" : fix.replaceAll("`", "")}`.trim();
}
