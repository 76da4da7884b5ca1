// Making, renaming and deleting files.

import { attempt, defineAction } from "./actions.js";
import { nameOf } from "./actor.js";
import { Failure, op, request, session } from "./api.js";
import { ask } from "./dialog.js";
import { events } from "./live.js";
import { baseOf, dirOf, join, pageURL, rawURL, within } from "./paths.js";
import { go, here, refresh } from "./router.js";
import { toast } from "./toast.js";
import { relist } from "./tree.js";

/** A writer that has read nothing, so that what this tab once saved does not make a folder's deletion stale. */
const asMover = { headers: { "Tandem-Session": "page" } };

/** The directory in which new files go. */
export function currentDir() {
  const { path, kind } = here();
  if (kind === "directory") return path;
  return kind ? dirOf(path) : ".";
}

/**
 * Creates a file, and never replaces one.
 * @param {string} path
 * @param {BodyInit} content
 */
export async function create(path, content) {
  // The browser would take these out of the address, and so change the path.
  if (path.split("/").some((part) => ["", ".", ".."].includes(part))) throw new Error(`${path} is not a file's name. Write it as in folder/name.md`);
  await request(rawURL(path), { method: "PUT", body: content, headers: { "If-None-Match": "*" } }).catch((error) => {
    throw error instanceof Failure && error.code === "stale" ? new Failure({ code: "exists", message: `${path} already exists`, suggested_fix: "Choose another name." }) : error;
  });
}

/** @param {string} name It gets .md, unless it ends in something like an extension. */
async function createAndEdit(name) {
  const path = /(^|\/)\.[^/]+$|\.[a-z][a-z\d]{0,7}$/i.test(name) ? name : `${name}.md`;
  const title = /([^/]+)\.(md|markdown)$/i.exec(path)?.[1];
  await create(path, title ? `# ${title}\n\n` : /\.json$/i.test(path) ? "{}\n" : "");
  await go(`${pageURL(path)}?view=edit`);
}

/** @param {string} dir */
const inWords = (dir) => (dir === "." ? "At the top of the folder." : `In ${dir}.`);

function newNote() {
  const dir = currentDir();
  ask({ title: "New note", text: inWords(dir), field: { label: "Name", placeholder: "Name" }, confirm: "Create", run: (name) => createAndEdit(join(dir, name)) });
}

function newFolder() {
  const dir = currentDir();
  ask({
    title: "New folder", text: inWords(dir), field: { label: "Name", placeholder: "Name" }, confirm: "Create",
    async run(name) {
      /** @type {{path: string}} */
      const { path } = await op("mkdir", { path: join(dir, name) });
      relist();
      await go(pageURL(path));
    },
  });
}

/** @param {HTMLElement} button */
function newEntity({ dataset: { type = "" } }) {
  ask({
    title: `New in ${type}`, field: { label: "Title", placeholder: "Title" }, confirm: "Create",
    async run(title) {
      const id = title.toLowerCase().replaceAll(/[^\p{L}\p{M}\p{N}]+/gu, "_").replaceAll(/^_|_$/g, "") || title;
      /** @type {{main: string}} */
      const { main } = await op("new", { type, id, title });
      await go(`${pageURL(main)}?view=edit`);
    },
  });
}

function rename() {
  const { path: from, kind } = here();
  const start = from.length - baseOf(from).length;
  const dot = from.lastIndexOf(".");
  ask({
    title: "Rename or move", text: "Links to it are kept working.", confirm: "Rename",
    field: { label: "New path", value: from, select: [start, kind === "file" && dot > start ? dot : from.length] },
    async run(to) {
      if (to === from) return;
      /** @type {{path: string, seq?: number, updated?: unknown[]}} */
      const { path, seq, updated = [] } = await op("mv", { from, to, update_links: true, no_clobber: true }, asMover);
      relist();
      if (here().path !== path) await go(pageURL(path) + location.search, { replace: true });
      const links = updated.length > 0 ? `, and mended the links in ${updated.length} ${updated.length > 1 ? "notes" : "note"}` : "";
      toast(`Moved to ${path}${links}.`, { action: seq ? { label: "Undo", run: () => attempt(() => takeBack("undo", { seq })) } : undefined });
    },
  });
}

/**
 * @param {string} operation
 * @param {object} args
 */
async function takeBack(operation, args) {
  /** @type {{status: string}} */
  const { status } = await op(operation, args, asMover);
  if (status === "partial") toast("Not all of it could be taken back.", { isError: true, action: { label: "Review", run: () => go("/review") } });
  await refresh();
}

/** What another writes while the question is open is not deleted unseen. The person's own last save is no such news. */
function remove() {
  const { path, kind } = here();
  let { version } = here();
  let news = "";
  const dialog = ask({
    title: `Delete ${baseOf(path)}?`, confirm: "Delete", isDangerous: true,
    text: kind === "file" ? "It stays in history, and can be restored." : "All that is in this folder goes with it. It stays in history, and can be restored.",
    async run() {
      const overtaken = () => {
        const error = new Error(`nothing was deleted, since ${news || "it has just changed"}. Press Delete again if it should go all the same`);
        news = "";
        return error;
      };
      if (news) throw overtaken();
      // Unlike a stale base, a precondition that fails opens no conflict.
      const headers = { ...asMover.headers, ...(version && { "If-Match": `"${version}"` }) };
      const response = await request(rawURL(path), { method: "DELETE", headers }).catch((error) => {
        if (!(error instanceof Failure) || error.code !== "stale" || !version || !error.reply.current) throw error;
        version = error.reply.current;
        throw overtaken();
      });
      /** @type {{files: number}} */
      const { files } = await response.json();
      relist();
      await go(dirOf(path) === "." ? "/" : pageURL(dirOf(path)));
      const restore = () => attempt(() => takeBack("restore", { path }).then(() => go(pageURL(path))));
      toast(`Deleted ${baseOf(path)}.`, { action: files > 0 ? { label: "Restore", run: restore } : undefined });
    },
  });
  const asking = new AbortController();
  dialog.addEventListener("close", () => asking.abort());
  events.listen((event) => {
    if (!["add", "change", "move"].includes(event.type) || !within(event.path, path)) return;
    if (event.path === path) version = event.version ?? version;
    if (event.session !== session && event.actor !== "system") news = `${event.actor && event.actor !== "user" ? nameOf(event.actor) : "another program"} has just changed ${baseOf(event.path ?? path)}`;
  }, asking.signal);
}

export function startFiles() {
  defineAction("new-note", newNote);
  defineAction("new-folder", newFolder);
  defineAction("new-entity", newEntity);
  defineAction("create-missing", () => createAndEdit(here().path));
  defineAction("rename", rename);
  defineAction("delete", remove);
}
