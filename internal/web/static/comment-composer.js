// Starts a thread: the button beside a selection, and the box that it opens.

import { defineAction } from "./actions.js";
import { explain, Failure, op } from "./api.js";
import { draftOf, keepDraft } from "./comment-drafts.js";
import { byId, icon, make } from "./dom.js";
import { mark, rangeOf, selectedQuotation } from "./passage.js";
import { refresh, shown } from "./router.js";

/** @typedef {{path: string, quotation?: import("./passage.js").Quotation}} Topic */

/** A touch on the button ends the selection before it is a click. */
const LINGER_MS = 250;
const MARGIN = 12;

const button = make("button", { id: "comment-button", class: "button", "data-action": "comment" }, icon("comment"), "Comment");
const subject = make("p", { dir: "auto" });
const field = make("textarea", { class: "field", placeholder: "Add a comment…", "aria-label": "Comment", dir: "auto", required: true });
const problem = make("p", { class: "problem", role: "alert", hidden: true });
const cancel = make("button", { class: "button plain", type: "button" }, "Cancel");
const send = make("button", { class: "button primary" }, "Comment");
const composer = make("form", { id: "composer", class: "card", "aria-label": "New comment" }, subject, field, problem, make("div", { class: "buttons" }, cancel, send));

/** @type {ReturnType<typeof selectedQuotation>} */
let offered;
/** What the open box is about. @type {Topic | undefined} */
let about;
let isPressing = false;
let lingering = 0;

const commentedPath = () => byId("view").querySelector("[data-comments-on]")?.getAttribute("data-comments-on") ?? "";

/**
 * @param {HTMLElement} element
 * @param {Range} range
 * @param {number} gap
 */
function putBelow(element, range, gap) {
  const end = [...range.getClientRects()].findLast(({ width }) => width > 0) ?? range.getBoundingClientRect();
  const left = Math.min(end.right - element.offsetWidth / 2, document.documentElement.clientWidth - element.offsetWidth - MARGIN);
  element.style.left = `${scrollX + Math.max(left, byId("view").getBoundingClientRect().left + MARGIN)}px`;
  element.style.top = `${scrollY + end.bottom + gap}px`;
}

function offer() {
  clearTimeout(lingering);
  const selected = isPressing || "readOnly" in byId("app").dataset ? undefined : selectedQuotation();
  if (!selected) {
    lingering = setTimeout(withdraw, LINGER_MS);
    return;
  }
  offered = selected;
  if (!button.isConnected) document.body.append(button);
  putBelow(button, selected.range, matchMedia("(pointer: coarse)").matches ? 28 : 6); // clear of the selection's handle
}

function withdraw() {
  offered = undefined;
  button.remove();
}

function save() {
  if (about) keepDraft(`on ${about.path}`, field.value && JSON.stringify({ text: field.value, quotation: about.quotation }));
}

function place() {
  const quotation = about?.quotation;
  const range = quotation && rangeOf(quotation);
  subject.className = quotation ? "quote" : "quiet";
  subject.textContent = quotation?.quote ?? "On the whole file";
  composer.classList.toggle("loose", !range);
  composer.style.left = composer.style.top = "";
  if (range) putBelow(composer, range, 8);
  mark("composing", [range]);
}

/** @param {Topic} topic */
function open(topic) {
  about = topic;
  problem.hidden = true;
  if (!composer.isConnected) document.body.append(composer);
  place();
}

function close() {
  if (composer.contains(document.activeElement)) byId("view").focus({ preventScroll: true });
  about = undefined;
  field.value = "";
  composer.remove();
  mark("composing", []);
}

function discard() {
  field.value = "";
  save();
  close();
}

/**
 * Text that is in the box already stays there.
 * @param {HTMLElement} pressed
 */
function begin(pressed) {
  const selected = selectedQuotation() ?? (pressed === button ? offered : undefined);
  open({ path: commentedPath(), quotation: selected?.quotation ?? (field.value ? about?.quotation : undefined) });
  save();
  getSelection()?.removeAllRanges();
  withdraw();
  field.focus({ preventScroll: true });
  composer.scrollIntoView({ block: "nearest" });
}

/** @param {(id: string) => void} onStarted */
async function submit(onStarted) {
  if (!about || send.disabled) return;
  const { path, quotation } = about;
  send.disabled = field.readOnly = true;
  try {
    /** @type {{id: string}} */
    const { id } = await op("comment add", { path, text: field.value, quote: quotation?.quote, line: quotation?.line, before: quotation?.before });
    keepDraft(`on ${path}`, "");
    if (about?.path === path) close();
    await refresh().catch(() => false);
    onStarted(id);
  } catch (error) {
    problem.textContent = explain(error);
    if (about && quotation && error instanceof Failure && /passage|quote/.test(error.message)) {
      problem.textContent += " Select another passage, or comment on the whole file.";
      about.quotation = undefined;
      save();
      place();
    }
    problem.hidden = false;
  }
  send.disabled = field.readOnly = false;
}

/** @param {boolean} moved Whether the person went somewhere. If not, another path is the same file's new one. */
function onShown(moved) {
  const path = commentedPath();
  if (moved && about?.path !== path) close();
  if (about && path && about.path !== path) {
    keepDraft(`on ${about.path}`, "");
    about.path = path;
    save();
  }
  const draft = !about && path && draftOf(`on ${path}`);
  if (draft) {
    const { text, quotation } = JSON.parse(draft);
    field.value = text;
    open({ path, quotation });
  } else if (about) {
    place();
  }
  offer();
}

/** @param {(id: string) => void} onStarted Hears of a new thread once it is on the page. */
export function startComposer(onStarted) {
  defineAction("comment", begin);
  document.addEventListener("selectionchange", offer);
  addEventListener("mousedown", ({ target }) => (isPressing = !(target instanceof Node && button.contains(target))));
  for (const type of ["mouseup", "dragend", "contextmenu"]) {
    addEventListener(type, () => {
      isPressing = false;
      offer();
    });
  }
  addEventListener("resize", () => about && place());
  button.addEventListener("mousedown", (press) => press.preventDefault()); // which would end the selection
  field.addEventListener("input", save);
  cancel.addEventListener("click", discard);
  composer.addEventListener("keydown", ({ key }) => key === "Escape" && !field.value.trim() && discard());
  composer.addEventListener("submit", (event) => {
    event.preventDefault();
    void submit(onStarted);
  });
  shown.listen(({ moved }) => onShown(moved));
  onShown(true);
}
