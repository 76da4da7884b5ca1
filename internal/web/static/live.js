// Follows the workspace's events. After a break it goes on from its cursor, so none is missed.

import { Channel } from "./channel.js";

/**
 * @typedef {object} WorkspaceEvent
 * @property {string} type Each connection starts with hello. After reset, changes were missed.
 * @property {string} cursor
 * @property {string} [path]
 * @property {string} [from]
 * @property {string} [version]
 * @property {string} [actor]
 * @property {string} [session]
 * @property {string} [id]
 */

const FIRST_RETRY_MS = 200;
const LAST_RETRY_MS = 2000;

/** @type {Channel<WorkspaceEvent>} */
export const events = new Channel();

/**
 * Hears true when the daemon is reached, and false whenever it is not.
 * @type {Channel<boolean>}
 */
export const connection = new Channel();

/** @param {string} cursor */
export function follow(cursor) {
  let retry = FIRST_RETRY_MS;
  const connect = () => {
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws?since=${encodeURIComponent(cursor)}`);
    socket.addEventListener("open", () => {
      retry = FIRST_RETRY_MS;
      connection.send(true);
    });
    socket.addEventListener("message", (message) => {
      /** @type {WorkspaceEvent} */
      const event = JSON.parse(message.data);
      if (event.type !== "hello") cursor = event.cursor; // a reset may follow it, and must not be passed over
      events.send(event);
    });
    socket.addEventListener("close", () => {
      connection.send(false);
      setTimeout(connect, retry);
      retry = Math.min(2 * retry, LAST_RETRY_MS);
    });
  };
  connect();
}
