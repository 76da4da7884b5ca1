// Keeps the page current. The server renders everything; on each event this
// fetches the page again and swaps in the parts that differ.

/**
 * @typedef {object} ChangeEvent
 * @property {string} type
 * @property {string} cursor
 * @property {string} [path]
 * @property {string} [from]
 */

const PARTS = ["tree", "view"];
const REFRESH_GAP_MS = 100;
const RETRY_MS = 1000;

/**
 * The directories that the person has opened (true) or closed (false).
 * @type {Map<string, boolean>}
 */
const toggled = new Map();

/**
 * Each part as the server last sent it.
 * @type {Map<string, string>}
 */
const rendered = new Map(PARTS.map((id) => [id, element(id).innerHTML]));

let cursor = document.body.dataset.cursor ?? "";
let refreshing = false;
let outdated = false;
let retryTimer = 0;

/**
 * @param {string} id
 * @param {Document} [page]
 * @returns {HTMLElement}
 */
function element(id, page = document) {
  const found = page.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** Runs one fetch at a time, so that a flood of events costs a few requests. */
async function refresh() {
  outdated = true;
  if (refreshing) return;
  refreshing = true;
  while (outdated) {
    outdated = false;
    try {
      await fetchPage();
    } catch {
      refreshLater();
    }
    await new Promise((resolve) => setTimeout(resolve, REFRESH_GAP_MS));
  }
  refreshing = false;
}

function refreshLater() {
  clearTimeout(retryTimer);
  retryTimer = setTimeout(refresh, RETRY_MS);
}

async function fetchPage() {
  const shown = location.href;
  const url = new URL(shown);
  for (const [dir, open] of toggled) {
    if (open) url.searchParams.append("open", dir);
  }
  const response = await fetch(url);
  if (response.status === 401) {
    location.reload();
    return;
  }
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (location.href !== shown) {
    outdated = true;
    return;
  }
  for (const id of PARTS) {
    const part = element(id, page);
    if (rendered.get(id) === part.innerHTML) continue;
    rendered.set(id, part.innerHTML);
    for (const details of part.querySelectorAll("details")) {
      details.open = toggled.get(details.dataset.dir ?? "") ?? details.open;
    }
    element(id).replaceChildren(...part.childNodes);
  }
  document.title = page.title;
  document.body.dataset.path = page.body.dataset.path;
  // Neither the first snapshot nor the end of a pause raises an event.
  if (page.body.dataset.settled !== "true") refreshLater();
}

/** @param {ChangeEvent} event */
function onEvent(event) {
  cursor = event.cursor;
  if (event.type === "move" && event.path && event.from === document.body.dataset.path) {
    document.body.dataset.path = event.path;
    history.replaceState(null, "", `/files/${event.path.split("/").map(encodeURIComponent).join("/")}`);
  }
  refresh();
}

/** @param {boolean} live */
function showConnection(live) {
  const label = element("connection");
  label.textContent = live ? "Live" : "Reconnecting";
  label.classList.toggle("live", live);
}

function connect() {
  const socket = new WebSocket(`ws://${location.host}/ws?since=${encodeURIComponent(cursor)}`);
  socket.addEventListener("open", () => showConnection(true));
  socket.addEventListener("message", (message) => onEvent(JSON.parse(message.data)));
  socket.addEventListener("close", () => {
    showConnection(false);
    setTimeout(connect, RETRY_MS);
  });
}

/**
 * Follows links in the tree without a reload, so that it stays as it was arranged.
 * @param {MouseEvent} click
 */
function onTreeClick(click) {
  if (!(click.target instanceof Element) || click.ctrlKey || click.metaKey || click.shiftKey) return;
  const link = click.target.closest("a");
  const details = click.target.closest("details");
  if (link) {
    click.preventDefault();
    for (const open of element("tree").querySelectorAll("details")) {
      if (open.open && open.contains(link)) toggled.set(open.dataset.dir ?? "", true);
    }
    history.pushState(null, "", link.href);
    scrollTo(0, 0);
    refresh();
  } else if (details && click.target.closest("summary")) {
    toggled.set(details.dataset.dir ?? "", !details.open);
    if (!details.querySelector("ul")) refresh();
  }
}

element("tree").addEventListener("click", onTreeClick);
element("tree").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
addEventListener("popstate", refresh);
connect();
