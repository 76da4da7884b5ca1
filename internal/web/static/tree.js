// The tree of files. It lists only the directories that are open, a part at a
// time, so the size of the folder does not matter.

import { hueOf } from "./actor.js";
import { explain, op } from "./api.js";
import { byId, icon, make, targetOf } from "./dom.js";
import { setDrawer } from "./frame.js";
import { events } from "./live.js";
import { morph } from "./morph.js";
import { baseOf, dirOf, pageURL, within } from "./paths.js";
import { here, shown } from "./router.js";

/**
 * @typedef {object} Listing
 * @property {string[]} dirs
 * @property {string[]} files
 * @property {boolean} hasMore
 * @property {number} limit
 * @property {string} [problem]
 */

const PART = 200;
const GAP_MS = 150;
/** How long a file keeps the dot of whoever changed it. */
const TOUCH_MS = 8000;
const order = new Intl.Collator(undefined, { numeric: true }).compare;
const storageKey = () => `tandem:tree:${here().root}`;

const open = new Set(["."]);
/** @type {Map<string, Listing>} */
const listings = new Map();
/** @type {Set<string>} */
const outdated = new Set();
/** @type {Map<string, {actor: string, until: number}>} */
const touched = new Map();
let isUpdating = false;
let isRevealing = true;
let isWanted = false;
let eventTimer = 0;
let fadeTimer = 0;
/** The item that Tab leads to. */
let focused = "";

/**
 * @param {string} dir
 * @param {number} limit
 */
async function list(dir, limit) {
  try {
    /** @type {{entries: {path: string, kind: string}[], truncated: boolean}} */
    const { entries, truncated } = await op("tree", { path: dir, depth: 1, limit });
    // Threads are shown beside their notes.
    const named = (/** @type {boolean} */ isDir) => entries.filter(({ kind, path }) => (kind === "directory") === isDir && path !== ".comments").map(({ path }) => path).toSorted(order);
    listings.set(dir, { dirs: named(true), files: named(false), hasMore: truncated, limit });
  } catch (error) {
    if (!listings.has(dir)) listings.set(dir, { dirs: [], files: [], hasMore: false, limit, problem: explain(error) });
  }
}

/**
 * A directory's children. The way to what is shown is always among them.
 * @param {string} dir
 * @param {Listing} listing
 */
function childrenOf(dir, { dirs, files, hasMore }) {
  const { path, kind } = here();
  let step = path;
  while (step && step !== "." && dirOf(step) !== dir) step = dirOf(step);
  if (!hasMore || !kind || step === "." || dirs.includes(step) || files.includes(step)) return { dirs, files };
  return step === path && kind === "file" ? { dirs, files: [...files, step] } : { dirs: [...dirs, step], files };
}

/**
 * Lists from the top down, so that a directory which is gone is never asked for.
 * @param {string} dir
 */
async function load(dir) {
  if (outdated.delete(dir) || !listings.has(dir)) await list(dir, listings.get(dir)?.limit ?? PART);
  const listing = listings.get(dir);
  if (listing) await Promise.all(childrenOf(dir, listing).dirs.filter((child) => open.has(child)).map(load));
}

async function update() {
  isWanted = true;
  if (isUpdating) return;
  isUpdating = true;
  while (isWanted) {
    isWanted = false;
    const start = performance.now();
    await load(".");
    draw();
    if (isWanted) await new Promise((resolve) => setTimeout(resolve, Math.max(GAP_MS, 2 * (performance.now() - start))));
  }
  isUpdating = false;
}

/**
 * @param {string} dir
 * @param {number} depth
 * @returns {HTMLElement[]}
 */
function itemsOf(dir, depth) {
  const listing = listings.get(dir);
  const indent = (/** @type {HTMLElement} */ item) => (item.style.setProperty("--depth", String(depth)), item);
  const remark = (/** @type {string} */ text) => make("li", { role: "none", "data-key": `${text}/` }, indent(make("span", { class: "item aside", role: "treeitem", title: text }, twisty(), make("span", { class: "cut" }, text))));
  if (!listing) return [remark("Loading…")];
  const { dirs, files } = childrenOf(dir, listing);
  const items = [...dirs, ...files].map((path, i) => {
    const isDir = i < dirs.length;
    const group = isDir && open.has(path) && make("ul", { role: "group", "aria-label": baseOf(path) }, ...itemsOf(path, depth + 1));
    return make("li", { role: "none", "data-key": path }, indent(itemOf(path, isDir, depth)), group);
  });
  if (listing.hasMore) {
    const more = make("button", { class: "item aside", role: "treeitem", tabindex: "-1", "data-more": dir }, twisty(), "Show more");
    items.push(make("li", { role: "none", "data-key": "/more" }, indent(more)));
  }
  return items.length > 0 ? items : [remark(listing.problem ?? "Empty")];
}

/** @param {boolean} [isDir] */
const twisty = (isDir) => make("span", { class: "twisty" }, isDir && icon("chevron"));

/**
 * @param {string} path
 * @param {boolean} isDir
 * @param {number} depth
 */
function itemOf(path, isDir, depth) {
  const name = baseOf(path);
  const touch = isDir && open.has(path) ? undefined : touched.get(path);
  return make("a", {
    class: `item${name.startsWith(".") ? " aside" : ""}${touch ? ` touched ${hueOf(touch.actor)}` : ""}`,
    href: pageURL(path), title: name, role: "treeitem", tabindex: path === focused ? "0" : "-1", draggable: "false", "data-path": path, "data-dir": isDir && path,
    "aria-level": String(depth + 1), "aria-expanded": isDir && String(open.has(path)), "aria-current": path === here().path && "page",
  }, twisty(isDir), make("bdi", { class: "cut" }, name));
}

function draw() {
  const tree = byId("tree");
  const fresh = make("ul", { role: "tree", "aria-label": "Files" }, ...itemsOf(".", 0));
  if (!fresh.querySelector('[tabindex="0"]')) fresh.querySelector("[tabindex]")?.setAttribute("tabindex", "0");
  if (tree.firstElementChild) morph(tree.firstElementChild, fresh);
  else tree.append(fresh);
  const current = isRevealing && tree.querySelector("[aria-current]");
  if (current) {
    isRevealing = false;
    const [item, box] = [current.getBoundingClientRect(), tree.getBoundingClientRect()];
    if (item.top < box.top || item.bottom > box.bottom) tree.scrollBy(0, item.top - box.top - box.height / 2);
  }
}

/**
 * @param {string} dir
 * @param {boolean} isOpen
 */
function setOpen(dir, isOpen) {
  if (isOpen) open.add(dir);
  else open.delete(dir);
  outdated.add(dir); // an empty directory is made without an event
  try {
    sessionStorage.setItem(storageKey(), JSON.stringify([...open]));
  } catch {
    // It starts closed after a reload.
  }
}

/** Opens the way to what is shown. */
function reveal() {
  const { path, kind } = here();
  if (kind) {
    for (let dir = dirOf(path); dir !== "."; dir = dirOf(dir)) if (!open.has(dir)) setOpen(dir, true);
    if (!document.activeElement?.closest("#tree")) focused = path;
  }
  isRevealing = true;
  void update();
}

/** Lists every open directory again. */
export function relist() {
  for (const dir of listings.keys()) outdated.add(dir);
  void update();
}

/** @param {import("./live.js").WorkspaceEvent} event */
function onEvent({ type, path, from, actor }) {
  // Rules hide and show files without an event for each.
  if (!path || ["tandem.yaml", ".gitignore"].includes(baseOf(path))) return relist();
  if (!["add", "change", "unlink", "move"].includes(type)) return;
  for (const name of from ? [path, from] : [path]) {
    for (let step = name; step !== "."; step = dirOf(step)) {
      const listing = listings.get(dirOf(step));
      if (!listing) continue;
      const isListed = listing.dirs.includes(step) || listing.files.includes(step);
      if (type === "unlink" || name === from || !isListed) outdated.add(dirOf(step));
      if (name === path && actor && actor !== "system" && (isListed || !listing.hasMore)) touched.set(step, { actor, until: performance.now() + TOUCH_MS });
    }
  }
  fadeTimer ||= setTimeout(fade, TOUCH_MS);
  // A flood of events must not draw the tree for each.
  eventTimer ||= setTimeout(() => {
    eventTimer = 0;
    void update();
  }, GAP_MS);
}

function fade() {
  for (const [path, { until }] of touched) if (until <= performance.now()) touched.delete(path);
  fadeTimer = touched.size > 0 ? setTimeout(fade, 1000) : 0;
  draw();
}

/** @param {MouseEvent} click */
function onClick(click) {
  const { dir, more, path } = targetOf(click, ".item")?.dataset ?? {};
  const listing = listings.get(more ?? "");
  focused = path ?? focused;
  if (more && listing) {
    listing.limit += 2 * PART;
    outdated.add(more);
  } else if (dir && targetOf(click, ".twisty")) {
    click.preventDefault();
    setOpen(dir, !open.has(dir));
  } else if (dir) {
    setOpen(dir, here().path !== dir || !open.has(dir));
  }
  void update();
}

/** @param {KeyboardEvent} press */
function onKey(press) {
  const item = targetOf(press, ".item");
  if (!item || press.ctrlKey || press.metaKey || press.altKey) return;
  const { dir, path, more = "" } = item.dataset;
  const items = [...byId("tree").querySelectorAll("[tabindex]")];
  const at = items.indexOf(item);
  if (dir && press.key === (open.has(dir) ? "ArrowLeft" : "ArrowRight")) {
    setOpen(dir, !open.has(dir));
    void update();
    return press.preventDefault();
  }
  const parent = path ? dirOf(path) : more;
  const next = {
    ArrowDown: items[at + 1], ArrowUp: items[at - 1], Home: items[0], End: items.at(-1),
    ArrowRight: dir && within(items[at + 1]?.getAttribute("data-path") ?? undefined, dir) ? items[at + 1] : item,
    ArrowLeft: items.find((other) => other.getAttribute("data-dir") === parent),
  }[press.key];
  if (!(next instanceof HTMLElement)) return;
  press.preventDefault();
  focused = next.dataset.path ?? focused;
  item.tabIndex = -1;
  next.tabIndex = 0;
  next.focus();
}

export function focusTree() {
  setDrawer(true);
  const item = byId("tree").querySelector('[tabindex="0"]');
  if (item instanceof HTMLElement) item.focus();
}

export function startTree() {
  try {
    for (const dir of JSON.parse(sessionStorage.getItem(storageKey()) ?? "[]")) open.add(dir);
  } catch {
    // It starts closed.
  }
  byId("tree").addEventListener("click", onClick);
  byId("tree").addEventListener("keydown", onKey);
  events.listen(onEvent);
  let revealed = here().path;
  shown.listen(({ moved }) => {
    if (moved || here().path !== revealed) reveal();
    revealed = here().path;
  });
  addEventListener("focus", relist);
  reveal();
}
