// What the editor says of its state.

import { Failure, explain } from "../api.js";

/** @typedef {"save" | "force" | "line" | "download" | "discard"} Remedy */

/** @param {import("./editing.js").Editing} editing */
export function statusOf({ session, failure, isStored }) {
  const kept = session.unsaved && isStored ? ", kept in this browser" : "";
  if (failure?.code === "offline") return `Offline${kept}`;
  if (failure?.code === "unauthorized") return `Logged out${kept}`;
  if (failure || session.refusal || session.gone) return `Not saved${kept}`;
  if (session.saving) return "Saving";
  return session.unsaved ? "Unsaved" : "Saved";
}

/**
 * Returns what stands in the way of saving, if anything does.
 * @param {import("./editing.js").Editing} editing
 * @returns {{text: string, remedies: Remedy[]} | undefined}
 */
export function obstacleOf({ session, failure, isStored }) {
  const { refusal, unsaved, state } = session;
  if (failure?.code === "unauthorized" && unsaved) return { text: "You are logged out. This is saved once you log in again.", remedies: ["download"] };
  if (failure && failure.code !== "offline" && failure.code !== "unauthorized") return { text: explain(failure), remedies: ["download", "discard"] };
  if (refusal) {
    const why = explain(new Failure(refusal));
    /** @type {Remedy[]} */
    const remedies = refusal.forcible ? ["force"] : ["download", "discard"];
    return refusal.line ? { text: `Not saved. Line ${refusal.line}: ${why}`, remedies: ["line", ...remedies] } : { text: `Not saved. ${why}`, remedies };
  }
  if (session.gone && !failure) {
    const text = state.base ? "This file was deleted. Its text is still here." : "This file does not exist. Saving creates it.";
    return { text, remedies: unsaved ? ["save", "discard"] : ["save"] };
  }
  if (!isStored && (failure || !session.autosave)) return { text: "This browser has no room for a draft. Keep this tab open until it is saved.", remedies: ["download"] };
  return undefined;
}

/**
 * As in "line 3" and "lines 3–9".
 * @param {number} first
 * @param {number} last
 */
export const linesIn = (first, last) => (first >= last ? `line ${first}` : `lines ${first}–${last}`);
