// Ctrl-K: the results of /search, in a dialog.

import { defineAction } from "./actions.js";
import { explain } from "./api.js";
import { openDialog } from "./dialog.js";
import { byId, icon, make, targetOf } from "./dom.js";
import { fetchPage, go } from "./router.js";

const PAUSE_MS = 60;
const RETRY_MS = 1000;

/** @param {string} query */
const searchURL = (query) => (query.trim() ? `/search?${new URLSearchParams({ q: query })}` : "/search");

function open() {
  if (document.querySelector("dialog[open]")) return;
  const input = make("input", {
    type: "text", role: "combobox", placeholder: "Search", "aria-label": "Search", autocomplete: "off", spellcheck: "false",
    "aria-expanded": "false", "aria-controls": "hits", "aria-autocomplete": "list",
  });
  const results = make("div", { class: "results" }, make("div", { class: "empty" }, make("span", { class: "spinner" })));
  const all = make("a", { href: "/search" }, "Open as a page");
  const hint = make("span", { class: "quiet" }, make("kbd", {}, "↑"), " ", make("kbd", {}, "↓"), " to choose, ", make("kbd", {}, "Enter"), " to open");
  const said = make("span", { class: "for-readers", role: "status" });
  const dialog = openDialog("Search", make("div", { class: "query" }, icon("search"), input), results, make("div", { class: "foot" }, hint, said, all));
  dialog.classList.add("finder");

  /** @type {HTMLAnchorElement[]} */
  let hits = [];
  let chosen = 0;
  let asking = new AbortController();
  let answered = Promise.resolve();

  /** @param {number} index */
  function choose(index) {
    chosen = (index + hits.length) % hits.length;
    hits.forEach((hit, i) => hit.setAttribute("aria-selected", String(i === chosen)));
    input.setAttribute("aria-expanded", String(hits.length > 0));
    if (hits.length > 0) input.setAttribute("aria-activedescendant", hits[chosen].id);
    else input.removeAttribute("aria-activedescendant");
    hits[chosen]?.scrollIntoView({ block: "nearest" });
  }

  /** @param {Node[]} nodes */
  function show(nodes) {
    results.replaceChildren(...nodes);
    const list = results.querySelector("ul");
    list?.setAttribute("role", "listbox");
    list?.setAttribute("id", "hits");
    hits = [...results.querySelectorAll("a")];
    hits.forEach((hit, i) => {
      Object.assign(hit, { id: `hit-${i}`, role: "option", tabIndex: -1 });
      hit.parentElement?.setAttribute("role", "none");
    });
    said.textContent = hits.length > 0 ? `${hits.length} found` : (results.querySelector("h2")?.textContent ?? "");
    choose(0);
  }

  async function ask() {
    asking.abort();
    const { signal } = (asking = new AbortController());
    all.href = searchURL(input.value);
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    try {
      const page = await fetchPage(all.href, signal);
      show([...(page.querySelector("#view .results")?.childNodes ?? [])]);
      if (results.querySelector(".spinner")) setTimeout(() => signal.aborted || (answered = ask()), RETRY_MS);
    } catch (error) {
      if (!signal.aborted) show([make("div", { class: "empty" }, icon("warning"), make("h2", {}, explain(error)))]);
    }
  }

  input.addEventListener("input", () => (answered = ask()));
  input.addEventListener("keydown", async (press) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[press.key];
    if (press.isComposing || (!step && press.key !== "Enter")) return;
    press.preventDefault();
    if (step) return choose(chosen + step);
    await answered; // a quick typist means the results of all that was typed
    const hit = hits.at(chosen);
    if (!hit || !dialog.open) return;
    dialog.close();
    byId("view").focus({ preventScroll: true }); // rather than back in the tree, on another file
    await go(hit.href);
  });
  dialog.addEventListener("click", (click) => targetOf(click, "a") && dialog.close());
  dialog.addEventListener("close", () => asking.abort());
  answered = ask();
}

export function startSearch() {
  defineAction("search", open);
  addEventListener("keydown", (press) => {
    if (press.key.toLowerCase() !== "k" || !(press.ctrlKey || press.metaKey) || press.shiftKey || press.altKey) return;
    press.preventDefault();
    open();
  });
}
