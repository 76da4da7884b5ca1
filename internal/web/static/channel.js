/**
 * Hands each message to whoever listens.
 * @template Message
 */
export class Channel {
  /** @type {Set<(message: Message) => void>} */
  #listeners = new Set();

  /**
   * @param {(message: Message) => void} listener
   * @param {AbortSignal} [until]
   */
  listen(listener, until) {
    this.#listeners.add(listener);
    until?.addEventListener("abort", () => this.#listeners.delete(listener));
  }

  /** @param {Message} message */
  send(message) {
    for (const listener of Array.from(this.#listeners)) {
      try {
        listener(message);
      } catch (error) {
        reportError(error); // the others must still hear it
      }
    }
  }
}
