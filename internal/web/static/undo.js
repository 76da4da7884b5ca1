// The undo screen: it holds the preview to the changes that it first showed, runs the undo, and tells the result.

import { defineAction } from "./actions.js";
import { explain, op } from "./api.js";
import { icon, make, targetOf } from "./dom.js";
import { pageURL } from "./paths.js";
import { go, readdress, shown } from "./router.js";

const MOST_LISTED = 50;

/**
 * @typedef {object} Outcome
 * @property {string} path
 * @property {string} status
 * @property {string} [from]
 * @property {string} [id]
 * @property {string} [reason]
 */

/** @typedef {{seq?: number, files: Outcome[], warnings: {type: string, path: string, message: string}[]}} Report */

/** @returns {HTMLElement | null} */
const resultPane = () => document.querySelector("#undo-result");

/** Puts the bound into the address, so that a refresh does not take in later changes unasked. */
function pin() {
  const pinned = resultPane()?.dataset.pinned;
  if (pinned) readdress(pinned + location.hash);
}

/** @param {Event} change */
async function onChoice(change) {
  const control = targetOf(change, ".undo-menus select, .doubts input");
  if (control instanceof HTMLSelectElement && control.form) {
    if (control.name === "actor") control.form.session.value = "";
    control.form.requestSubmit();
  } else if (control instanceof HTMLInputElement) {
    await go(control.dataset.address ?? "", { replace: true });
    control.checked = control.defaultChecked; // it shows what the button will do, also if the fetch failed
  }
}

/** @param {number} n */
const files = (n) => `${n.toLocaleString("en")} ${n === 1 ? "file" : "files"}`;

/**
 * @param {string} href
 * @param {string} path
 * @param {string} note
 */
const rowOf = (href, path, note) => make("li", {}, make("a", { class: "row waiting", href }, make("span", { class: "what" }, make("b", { class: "cut" }, path), make("span", { class: "quiet small" }, note))));

/** @param {Report} report */
function resultOf({ seq, files: outcomes, warnings }) {
  const isLeft = (/** @type {Outcome} */ { status }) => ["conflict", "proposed", "skipped"].includes(status);
  const left = outcomes.filter(isLeft).sort((a, b) => Number(!a.id) - Number(!b.id));
  const done = new Set(outcomes.filter((file) => !isLeft(file)).map((file) => file.from ?? file.path)).size;
  const rows = [
    ...left.map(({ id, path, reason = "" }) => (id ? rowOf(`/review/${id}`, path, "Waits for your review.") : rowOf(pageURL(path), path, `Skipped. ${explain(reason)}`))),
    ...warnings.filter(({ type }) => type === "left_behind").map(({ path, message }) => rowOf(pageURL(path), path, explain(message))),
  ];
  return [
    make("div", { class: "empty" }, icon(left.length > 0 ? "info" : "check"),
      make("h1", { tabindex: "-1" }, done > 0 ? `Undone in ${files(done)}` : "Nothing was changed"),
      make("p", {}, left.length > 0 ? `${files(left.length)} could not be wholly undone.${rows.length > MOST_LISTED ? ` The first ${MOST_LISTED} are below.` : ""}` : "What was taken out is still in history."),
      make("p", { class: "buttons" }, seq ? make("a", { class: "button", href: `/undo?seq=${seq}` }, icon("undo"), "Undo the undo…") : false, make("a", { class: "button primary", href: "/" }, "Done"))),
    ...(rows.length > 0 ? [make("ul", { class: "rows card" }, ...rows.slice(0, MOST_LISTED))] : []),
  ];
}

/** @param {HTMLElement} button */
async function undo({ dataset: { args = "{}" } }) {
  const pane = resultPane();
  pane?.replaceChildren(make("div", { class: "empty", role: "status" }, make("span", { class: "spinner" }), make("h1", {}, "Undoing")));
  try {
    pane?.replaceChildren(...resultOf(await op("undo", JSON.parse(args))));
  } catch (error) {
    pane?.replaceChildren();
    throw error;
  }
  pane?.querySelector("h1")?.focus();
}

export function startUndo() {
  defineAction("undo", undo);
  addEventListener("change", onChoice);
  shown.listen(({ moved }) => {
    const menus = document.querySelector(".undo-menus");
    if (moved && menus instanceof HTMLFormElement) menus.reset(); // after Back, they must not show the later choice
    if (moved) resultPane()?.replaceChildren();
    if (moved || !location.search.includes("seen=")) pin();
  });
  pin();
}
