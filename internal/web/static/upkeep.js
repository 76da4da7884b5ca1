// Decides when the screen is fetched again: at once for a change to what it is
// about, and for other changes so seldom that a flood costs the daemon little.

import { colourOf } from "./actor.js";
import { session } from "./api.js";
import { byId, icon, make } from "./dom.js";
import { connection, events } from "./live.js";
import { pageURL, within } from "./paths.js";
import { here, readdress, refresh, shown } from "./router.js";
import { flash } from "./scroll.js";

const SHORTEST_GAP_MS = 50;
const ELSEWHERE_GAP_MS = 1000;
/** A refresh is followed by a rest of this many times its length. */
const REST = 3;
const LONGEST_REST_MS = 10_000;
const UNSETTLED_MS = 500;
/** Times such as "2 min ago" come from the server. */
const CLOCK_MS = 60_000;
/** A restart takes less, and needs no alarm. */
const OFFLINE_NOTICE_MS = 2000;

let timer = 0;
let due = Infinity;
let isRunning = false;
let lastEnd = 0;
let rest = 0;
/** Who last changed what is shown, or "" if this tab did. */
let author = "";
/** Where the directory that is shown has gone, if it turns out to be gone. */
let movedTo = "";

/** @param {number} gap The least time since the last refresh. */
function refreshAfter(gap) {
  const at = lastEnd + Math.max(gap, rest);
  if (at >= due) return;
  due = at;
  clearTimeout(timer);
  if (!isRunning) timer = setTimeout(run, at - performance.now());
}

async function run() {
  due = Infinity;
  isRunning = true;
  const start = performance.now();
  // A screen with data-static costs too much to be fetched unasked.
  const isDone = byId("view").querySelector("[data-static]") ? true : await refresh().catch(() => false);
  lastEnd = performance.now();
  rest = Math.min(REST * (lastEnd - start), LONGEST_REST_MS);
  const isAsked = due < Infinity;
  due = Infinity;
  isRunning = false;
  if (isAsked) refreshAfter(SHORTEST_GAP_MS);
  // Neither the end of the first snapshot nor that of a pause raises an event.
  else if (isLive && (!isDone || !here().settled)) refreshAfter(UNSETTLED_MS);
  else refreshAfter(CLOCK_MS);
}

/** @param {import("./live.js").WorkspaceEvent} event */
function onEvent(event) {
  const { path, kind } = here();
  if (event.type.includes(".")) { // it was emitted, and changed no file
    if (kind !== "file") refreshAfter(ELSEWHERE_GAP_MS);
    return;
  }
  if (event.type === "move" && event.path && event.from && path) followMove(path, event.from, event.path);
  const isHere = !path || !event.path || within(event.path, path) || within(event.from, path);
  if (isHere && event.actor && event.actor !== "system") author = event.session === session ? "" : event.actor;
  refreshAfter(isHere || event.type === "conflict" || within(event.path, ".comments") || kind !== "file" ? SHORTEST_GAP_MS : ELSEWHERE_GAP_MS);
}

/**
 * @param {string} path What is shown.
 * @param {string} from
 * @param {string} to
 */
function followMove(path, from, to) {
  if (!location.pathname.startsWith("/files/")) return;
  if (from === path) {
    byId("app").dataset.path = to;
    readdress(pageURL(to) + location.search + location.hash);
  } else if (within(from, path) && to.endsWith(from.slice(path.length))) {
    movedTo = to.slice(0, path.length - from.length); // a directory's move comes file by file
  }
}

/** @param {import("./router.js").Showing} showing */
function onShown({ moved, changed }) {
  if (moved) {
    movedTo = "";
    rest = 0; // it was another screen that was slow
    if (!here().settled) refreshAfter(UNSETTLED_MS);
  } else if (movedTo && here().code === 404) {
    readdress(pageURL(movedTo) + location.search);
    movedTo = "";
    refreshAfter(0);
  }
  for (const element of author ? changed.slice(0, 200) : []) flash(element, colourOf(author));
}

let isLive = false;
let noticeTimer = 0;
const notice = make("p", { class: "banner warning offline" }, icon("warning"), make("span", {}, "Tandem does not answer. This page catches up when it is back, and what you type is kept."));

/** @param {boolean} live */
function onConnection(live) {
  const label = live ? "Live" : "Reconnecting";
  if (byId("connection").textContent !== label) byId("connection").replaceChildren(make("span", { class: live && "live" }, label));
  if (live) {
    clearTimeout(noticeTimer);
    noticeTimer = 0;
    notice.remove();
  } else {
    noticeTimer ||= setTimeout(() => byId("banners").append(notice), OFFLINE_NOTICE_MS);
    refreshAfter(ELSEWHERE_GAP_MS); // a socket does not say why it was refused, and a fetch does
  }
  isLive = live;
}

export function startUpkeep() {
  events.listen(onEvent);
  shown.listen(onShown);
  connection.listen(onConnection);
}
