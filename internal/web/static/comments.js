// Ties the threads that the server renders to their passages, and answers in them.

import { attempt, defineAction } from "./actions.js";
import { op } from "./api.js";
import { startComposer } from "./comment-composer.js";
import { draftOf, keepDraft } from "./comment-drafts.js";
import { byId, isTyping, targetOf } from "./dom.js";
import { mark, rangeOf } from "./passage.js";
import { refresh, shown } from "./router.js";
import { flash } from "./scroll.js";
import { toast } from "./toast.js";

/** The passages of the threads, by id. @type {Map<string, Range>} */
const ranges = new Map();
/** @type {WeakSet<Element>} */
const seen = new WeakSet();
/** @type {Set<string>} */
const sending = new Set();
let chosen = "";
/**
 * The reply that was last typed in.
 * @type {{id: string, field: HTMLTextAreaElement} | undefined}
 */
let replying;

const cards = () => [...byId("view").querySelectorAll("article")].filter((card) => card.dataset.thread);
/** @param {string} id */
const cardOf = (id) => document.getElementById(`thread-${id}`);
/** @param {Element | null} element */
const idOf = (element) => element?.closest("[data-thread]")?.getAttribute("data-thread") ?? "";
/** @param {string} id */
const isMarked = (id) => !cardOf(id)?.matches(".resolved");

/** @param {string} id */
function choose(id) {
  chosen = id;
  for (const card of cards()) card.ariaCurrent = card.dataset.thread === id ? "true" : null;
  mark("chosen", [cardOf(id)?.checkVisibility() ? ranges.get(id) : undefined]);
}

/** @param {Node} node */
function unfold(node) {
  for (let fold = node.parentElement?.closest("details"); fold; fold = fold.parentElement?.closest("details")) fold.open = true;
}

/** @param {string} id */
function showPassage(id) {
  choose(id);
  const range = ranges.get(id);
  if (!range) return;
  unfold(range.startContainer);
  const { top, bottom } = range.getBoundingClientRect();
  if (top < byId("bar").offsetHeight || bottom > innerHeight) scrollBy(0, top - innerHeight / 3);
}

/** @param {string} id */
function showThread(id) {
  choose(id);
  cardOf(id)?.focus({ preventScroll: true });
  cardOf(id)?.scrollIntoView({ block: "nearest" });
}

/** Where the threads are below the file, going to one would lose the reader's place. */
const isBeside = () => [...byId("view").querySelectorAll(".rail")].some((rail) => getComputedStyle(rail).position === "sticky");

/** @param {MouseEvent} click */
function onClick(click) {
  const id = idOf(targetOf(click, "[data-thread]"));
  if (id) return choose(id);
  if (!targetOf(click, "[data-comments-on]") || targetOf(click, "a, button, input, summary") || !getSelection()?.isCollapsed) return;
  const isHit = (/** @type {DOMRect} */ box) => click.clientX >= box.left && click.clientX <= box.right && click.clientY >= box.top && click.clientY <= box.bottom;
  const hits = [...ranges].filter(([thread, range]) => isMarked(thread) && [...range.getClientRects()].some(isHit)).map(([thread]) => thread);
  // Where passages overlap, each click goes on to the next.
  if (hits.length > 0) showThread(hits[(hits.indexOf(chosen) + 1) % hits.length]);
  else choose("");
}

/** Another's resolving puts a new card in the place of the one that is being typed in. Deleting leaves none. */
function followReply() {
  if (!replying || replying.field.isConnected) return;
  const { id, field: old } = replying;
  const field = cardOf(id)?.querySelector("textarea");
  replying = field ? { id, field } : undefined;
  if (!draftOf(`in ${id}`) || sending.has(id)) return;
  if (!field) {
    toast(`The thread is no longer here. You had typed: ${old.value}`, { stays: true });
  } else if (document.activeElement === document.body) {
    field.focus();
    field.setSelectionRange(old.selectionStart, old.selectionEnd);
  }
}

/** @param {Event} input */
function keepReply({ target: field }) {
  if (!(field instanceof HTMLTextAreaElement) || !idOf(field)) return;
  replying = { id: idOf(field), field };
  keepDraft(`in ${replying.id}`, field.value);
}

/** @param {boolean} moved */
function onShown(moved) {
  ranges.clear();
  for (const card of cards()) {
    const { thread = "", shown: quote, lead = "", first, last } = card.dataset;
    const range = quote && rangeOf({ quote, before: lead, line: Number(first), lastLine: Number(last) });
    if (range) ranges.set(thread, range);
    const field = card.querySelector("textarea");
    if (field && !seen.has(card) && (field.value = draftOf(`in ${thread}`))) unfold(card);
    for (const message of card.querySelectorAll("li")) {
      if (!seen.has(message) && seen.has(card)) flash(message);
      seen.add(message);
    }
    seen.add(card);
  }
  if (moved) replying = undefined;
  followReply();
  mark("commented", [...ranges].filter(([id]) => isMarked(id)).map(([, range]) => range));
  choose(moved ? "" : chosen);
  const named = moved && cards().find((card) => location.hash === `#thread-${encodeURIComponent(idOf(card))}`);
  if (named && isBeside()) {
    scrollTo(0, 0);
    showPassage(idOf(named));
  }
  if (named) showThread(idOf(named));
}

/**
 * Runs an operation on the thread that an element is in, with what has been typed there.
 * @param {string} name
 * @param {Element} element
 */
async function say(name, element) {
  const id = idOf(element);
  const typed = cardOf(id)?.querySelector("textarea")?.value ?? "";
  if (sending.has(id)) return;
  sending.add(id);
  await op(name, { id, text: typed }).finally(() => sending.delete(id));
  const field = cardOf(id)?.querySelector("textarea");
  // What was typed while it was on its way stays.
  const rest = field?.value.startsWith(typed) ? field.value.slice(typed.length) : (field?.value ?? "");
  if (field) field.value = rest;
  keepDraft(`in ${id}`, rest);
  await refresh();
}

/**
 * @param {string} text
 * @param {string} name The operation that takes it back.
 * @param {object} args
 */
function offerUndo(text, name, args) {
  if (document.activeElement === document.body) byId("view").focus({ preventScroll: true }); // its button has gone
  toast(text, { action: { label: "Undo", run: () => attempt(() => op(name, args).then(refresh)) } });
}

/** @param {KeyboardEvent} press */
function sendByKey(press) {
  const form = targetOf(press, ".reply, #composer");
  if (!(form instanceof HTMLFormElement) || press.key !== "Enter" || !(press.ctrlKey || press.metaKey)) return;
  press.preventDefault();
  form.requestSubmit();
}

export function startComments() {
  defineAction("show-passage", (button) => showPassage(idOf(button)));
  defineAction("reopen-thread", async (button) => {
    const id = idOf(button);
    await say("comment reopen", button);
    if (!isTyping()) showThread(id); // the answer may come after the person has gone on
  });
  defineAction("resolve-thread", async (button) => {
    const id = idOf(button);
    await say("comment resolve", button);
    offerUndo("Resolved.", "comment reopen", { id });
  });
  defineAction("delete-thread", async (button) => {
    await op("comment delete", { id: idOf(button) });
    await refresh();
    offerUndo("Deleted the thread.", "restore", { path: button.dataset.file });
  });
  document.addEventListener("submit", (submit) => {
    const form = targetOf(submit, ".reply");
    if (!form) return;
    submit.preventDefault();
    if (form.querySelector("textarea")?.value.trim()) void attempt(() => say("comment reply", form));
  });
  document.addEventListener("input", keepReply);
  document.addEventListener("click", onClick);
  document.addEventListener("keydown", sendByKey);
  shown.listen(({ moved }) => onShown(moved));
  onShown(true);
  startComposer((id) => (isBeside() && !isTyping() ? showThread(id) : toast("Commented.", { action: { label: "Show", run: () => showThread(id) } })));
}
