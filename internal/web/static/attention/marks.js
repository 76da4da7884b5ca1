// Shows who is active: on this file in the top bar, and anywhere in the sidebar.

import { chipOf, hueOf, nameOf, visitor } from "../actor.js";
import { session } from "../api.js";
import { byId, icon, make } from "../dom.js";
import { morph } from "../morph.js";
import { baseOf, pageURL, within } from "../paths.js";
import { here, shown } from "../router.js";

/**
 * @typedef {object} Presence
 * @property {string} actor
 * @property {string} [session]
 * @property {string} path
 * @property {"editing" | "locking" | "reading" | "viewing"} doing
 * @property {boolean} [quiet]
 */

const MOST = 4;
/** What matters most to someone else on the file is first. */
const DOINGS = ["editing", "locking", "reading", "viewing"];

/** @type {Presence[]} */
let others = [];

const isOwnTab = (/** @type {Presence} */ p) => p.actor === visitor() && p.doing !== "locking";
const weightOf = (/** @type {Presence} */ p) => (p.quiet ? DOINGS.length : 0) + DOINGS.indexOf(p.doing);

/**
 * Keeps each actor's first.
 * @param {Presence[]} list
 */
const oneEach = (list) => list.filter((p, i) => list.findIndex((other) => other.actor === p.actor) === i);

/** @param {Presence} p */
function labelOf(p) {
  if (isOwnTab(p)) return p.doing === "editing" ? "Being edited in another tab" : "Open in another tab";
  if (p.doing === "locking") return `Locked by ${p.actor === visitor() ? "you" : nameOf(p.actor)}`;
  return `${nameOf(p.actor)} ${p.quiet ? "was" : "is"} ${p.doing}`;
}

/** @param {Presence} p */
function markOf(p) {
  const classes = ["mark", hueOf(p.actor), p.quiet && "faded", p.actor.startsWith("agent") && "agent"];
  const face = p.doing === "locking" ? icon("lock") : [...nameOf(p.actor)][0].toUpperCase();
  return make("span", { class: classes.filter(Boolean).join(" "), "data-key": p.actor, role: "img", "aria-label": labelOf(p), title: labelOf(p) }, face);
}

function marksHere() {
  const { path } = here();
  const isHere = (/** @type {Presence} */ p) => p.path === path || (p.doing === "locking" && within(path, p.path));
  const present = oneEach(others.filter((p) => path && isHere(p)).toSorted((a, b) => weightOf(a) - weightOf(b)));
  if (present.length === 0) return make("div");
  const label = make("span", { class: present[0].quiet ? "doing faded" : "doing", "data-key": "doing", "aria-hidden": "true" }, labelOf(present[0]));
  const rest = present.slice(MOST).map(labelOf).join(", ");
  const more = rest !== "" && make("span", { class: "more", role: "img", "aria-label": rest, title: rest }, `+${present.length - MOST}`);
  return make("div", { role: "group", "aria-label": "Also here" }, label, ...present.slice(0, MOST).map(markOf), more);
}

/** @param {Presence} p */
function rowOf(p) {
  const doing = make("span", { class: "cut" }, `${p.doing === "locking" ? "locked" : p.doing} `, make("bdi", {}, baseOf(p.path)));
  return make("a", { href: pageURL(p.path), class: p.quiet && "faded", "data-key": p.actor, title: p.path }, chipOf(p.actor), doing);
}

function activeNow() {
  // The daemon lists an agent's latest file first. The rows go by name, so that they keep their places.
  const active = oneEach(others.filter((p) => p.actor !== visitor()));
  const rows = active.slice(0, MOST).toSorted((a, b) => a.actor.localeCompare(b.actor)).map(rowOf);
  if (rows.length === 0) return make("div");
  const more = active.length > MOST && make("a", { href: "/activity" }, `and ${active.length - MOST} more`);
  return make("div", { role: "region", "aria-label": "Active now" }, make("h2", {}, "Active now"), ...rows, more);
}

function draw() {
  for (const [id, fresh] of Object.entries({ present: marksHere(), active: activeNow() })) {
    const live = byId(id).firstElementChild;
    if (live) morph(live, fresh); // so that a mark fades rather than is replaced
    else byId(id).append(fresh);
  }
}

/** @param {Presence[]} active */
export function showActive(active) {
  others = active.filter((p) => p.session !== session);
  draw();
}

export function startMarks() {
  shown.listen(draw);
}
