// Settling conflicts and restoring versions in one click, each with a way back.

import { attempt, defineAction } from "./actions.js";
import { Failure, op } from "./api.js";
import { targetOf } from "./dom.js";
import { go, refresh, shown } from "./router.js";
import { toast } from "./toast.js";

/**
 * Takes a decision back.
 * @param {string} id
 * @returns {Promise<string>} The conflict's new id.
 */
export async function reopen(id) {
  /** @type {{id: string}} */
  const reopened = await op("reopen", { id }).catch((error) => {
    throw error instanceof Failure && error.code === "stale" ? new Error("the file has been changed again in the same place, so that cannot be taken back. Its history has the earlier text") : error;
  });
  return reopened.id;
}

/** @param {string} id */
const reopenAndShow = async (id) => go(`/review/${await reopen(id)}`);

/** @param {HTMLElement} button */
async function settle({ dataset: { args = "{}", done = "", then: next = "/review" } }) {
  const request = JSON.parse(args);
  try {
    await op("resolve", request);
  } catch (error) {
    if (!(error instanceof Failure) || !["stale", "conflict", "not_found"].includes(error.code)) throw error;
    await refresh();
    throw new Error("that changed just now, so nothing was done. Have another look", { cause: error });
  }
  await go(next);
  toast(done, { action: { label: "Undo", run: () => attempt(() => reopenAndShow(request.id)) } });
}

/** @param {number} seq */
async function undoRestore(seq) {
  /** @type {{status: string}} */
  const { status } = await op("undo", { seq });
  if (status === "partial") toast("Not all of it could be taken back.", { isError: true, action: { label: "Review", run: () => go("/review") } });
  await refresh();
}

/** @param {HTMLElement} button */
async function restore({ dataset: { args = "{}", done = "", then: next } }) {
  /** @type {{status: string, seq?: number}} */
  const { status, seq } = await op("restore", JSON.parse(args));
  await (next ? go(next) : refresh());
  const text = { partial: "Not all of it could be restored.", unchanged: "The file already says that." }[status] ?? done;
  toast(text, { isError: status === "partial", action: seq ? { label: "Undo", run: () => attempt(() => undoRestore(seq)) } : undefined });
}

/** Scrolls a timeline, and not the page, to the change that is chosen. */
function revealChosen() {
  const chosen = document.querySelector(".timeline [aria-current]");
  for (let list = chosen?.parentElement; chosen && list?.closest(".timeline"); list = list.parentElement) {
    const [item, box] = [chosen.getBoundingClientRect(), list.getBoundingClientRect()];
    if (item.top < box.top || item.bottom > box.bottom) list.scrollTop += item.top - box.top - box.height / 3;
  }
}

export function startReview() {
  shown.listen(({ moved }) => moved && revealChosen());
  revealChosen();
  // The second half of a double click would land on the next conflict's button.
  addEventListener("click", (click) => click.detail > 1 && targetOf(click, "[data-action=settle]") && click.stopPropagation(), { capture: true });
  defineAction("settle", settle);
  defineAction("reopen", ({ dataset: { conflict = "" } }) => reopenAndShow(conflict));
  defineAction("restore", restore);
}
