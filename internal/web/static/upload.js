// Adds files that are dropped on the page, or chosen. None replaces another.

import { attempt, defineAction } from "./actions.js";
import { explain, Failure } from "./api.js";
import { Channel } from "./channel.js";
import { make, targetOf } from "./dom.js";
import { create, currentDir } from "./files.js";
import { baseOf, join, pageURL } from "./paths.js";
import { go, here } from "./router.js";
import { toast } from "./toast.js";

/** @typedef {{name: string, file: File}} Upload Its name has the directories that were dropped with it. */

const MAX_SIZE = 64 << 20;
const MAX_NAMESAKES = 100;

/**
 * Hears the paths of the files that were dropped or pasted on the screen, rather than on the tree.
 * @type {Channel<string[]>}
 */
export const dropped = new Channel();

const cover = make("div", { id: "drop" });
let coverTimer = 0;

/**
 * @param {string} path
 * @param {File} file
 * @returns {Promise<string>} The path, with a number if that one was taken.
 */
async function store(path, file) {
  if (file.size > MAX_SIZE) throw new Error("it is larger than 64 MiB. Copy it into the folder instead");
  for (let nth = 1; ; nth++) {
    const name = nth === 1 ? path : path.replace(/(?<=[^/])(\.[^./]+)?$/, `-${nth}$1`);
    try {
      await create(name, file);
      return name;
    } catch (error) {
      if (!(error instanceof Failure) || error.code !== "exists" || nth === MAX_NAMESAKES) throw error;
    }
  }
}

/**
 * @param {string} dir
 * @param {Upload[]} uploads
 * @returns {Promise<string[]>} Where they went.
 */
export async function upload(dir, uploads) {
  /** @type {string[]} */
  const added = [];
  const problems = [];
  const progress = toast("Adding…");
  for (const [i, { name, file }] of uploads.entries()) {
    progress.querySelector("span")?.replaceChildren(`Adding ${i + 1} of ${uploads.length}…`);
    try {
      added.push(await store(join(dir, name), file));
    } catch (error) {
      problems.push(`${name} was not added. ${explain(error)}`);
    }
  }
  progress.remove();
  if (added.length === 1) toast(`Added ${added[0]}.`, { action: { label: "Open", run: () => go(pageURL(added[0])) } });
  else if (added.length > 1) toast(`Added ${added.length} files.`, { action: { label: "Show", run: () => go(pageURL(dir)) } });
  if (problems.length > 0) toast(problems[0] + (problems.length > 1 ? ` Nor were ${problems.length - 1} more.` : ""), { isError: true });
  return added;
}

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Upload[]>}
 */
async function filesIn(entry) {
  if (entry.isFile) {
    /** @type {File} */
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    return [{ name: entry.fullPath.slice(1), file }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const part = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (part.length === 0) return found;
    found.push(...(await Promise.all(part.filter(({ name }) => ![".git", ".DS_Store"].includes(name)).map(filesIn))).flat());
  }
}

/** @param {DragEvent} drag */
function destinationOf(drag) {
  const item = targetOf(drag, "#tree li")?.querySelector(".item");
  const dir = item?.getAttribute("data-dir") ?? item?.closest("ul")?.previousElementSibling?.getAttribute("data-dir");
  return targetOf(drag, "#tree") ? (dir ?? ".") : currentDir();
}

/** @param {string} [dir] Without one, the cover goes. */
function showDestination(dir) {
  clearTimeout(coverTimer);
  document.querySelector("#tree .target")?.classList.remove("target");
  if (dir === undefined) return cover.remove();
  document.querySelector(`#tree [data-dir="${CSS.escape(dir)}"]`)?.classList.add("target");
  cover.textContent = dir === "." ? "Drop to add to the folder" : `Drop to add to ${baseOf(dir)}`;
  if (!cover.isConnected) document.body.append(cover);
  coverTimer = setTimeout(showDestination, 500); // no event says for sure that a drag has left
}

/** @param {DragEvent} drag */
const carriesFiles = (drag) => drag.dataTransfer?.types.includes("Files") && !isOwnDrag;

/** An image that is dragged within the page looks like a file too. */
let isOwnDrag = false;

/** @param {DragEvent} drop */
function onDrop(drop) {
  if (!carriesFiles(drop)) return;
  drop.preventDefault();
  showDestination();
  const dir = destinationOf(drop);
  const isOnTree = targetOf(drop, "#tree");
  // The items can be read only during the event.
  const found = [...(drop.dataTransfer?.items ?? [])].map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? filesIn(entry) : Promise.resolve(file ? [{ name: file.name, file }] : []);
  });
  const work = async () => upload(dir, (await Promise.all(found)).flat());
  void attempt(isOnTree ? work : () => announce(work));
}

/**
 * Tells the screen what was added, unless the person has moved on to another file meanwhile.
 * @param {() => Promise<string[]>} work
 */
async function announce(work) {
  const { path } = here();
  const added = await work();
  if (here().path === path) dropped.send(added);
}

/** @param {ClipboardEvent} paste */
function onPaste(paste) {
  const files = [...(paste.clipboardData?.files ?? [])];
  // What is copied from a word processor comes with a picture of itself.
  if (files.length === 0 || paste.clipboardData?.types.includes("text/plain") || !targetOf(paste, "tandem-editor")) return;
  paste.preventDefault();
  void attempt(() => announce(() => upload(currentDir(), files.map((file) => ({ name: file.name, file })))));
}

function choose() {
  const dir = currentDir();
  const input = make("input", { type: "file", multiple: true });
  input.addEventListener("change", () => upload(dir, [...(input.files ?? [])].map((file) => ({ name: file.name, file }))));
  input.click();
}

export function startUploads() {
  defineAction("upload", choose);
  addEventListener("dragstart", () => (isOwnDrag = true));
  addEventListener("dragend", () => (isOwnDrag = false));
  addEventListener("dragover", (drag) => {
    if (!carriesFiles(drag)) return;
    drag.preventDefault();
    showDestination(destinationOf(drag));
  });
  addEventListener("drop", onDrop);
  addEventListener("paste", onPaste);
}
