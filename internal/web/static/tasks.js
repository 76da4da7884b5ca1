// Ticks a note's task boxes. Clicks are sent in their order, and each shows at once.

import { attempt } from "./actions.js";
import { request } from "./api.js";
import { refresh, shown } from "./router.js";
import { toast } from "./toast.js";

/**
 * The latest click on each box that the page does not show from the file yet.
 * @type {Map<HTMLInputElement, {done: boolean}>}
 */
const pending = new Map();

let queue = Promise.resolve();

/** A box that has been clicked no longer follows its attribute by itself. */
function showStates() {
  for (const box of document.querySelectorAll("input[data-task]")) {
    if (box instanceof HTMLInputElement) box.checked = pending.get(box)?.done ?? box.defaultChecked;
  }
}

/** @param {Event} change */
function onChange({ target: box }) {
  if (!(box instanceof HTMLInputElement) || !box.dataset.task) return;
  const { path, version } = box.closest("article")?.dataset ?? {};
  const tick = { path, version, line: Number(box.dataset.task), done: box.checked };
  pending.set(box, tick);
  queue = queue.then(() =>
    attempt(async () => {
      const reply = await request("/note/tick", { method: "POST", body: JSON.stringify(tick) });
      if ((await reply.json()).status === "proposed") toast("The change waits for review.");
    }),
  );
  const own = queue;
  void own.then(async () => {
    if (own !== queue) return;
    await refresh().catch(() => false);
    if (own !== queue) return;
    pending.clear();
    showStates();
  });
}

export function startTasks() {
  addEventListener("change", onChange);
  shown.listen(showStates);
}
