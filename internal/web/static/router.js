// Moves between screens without a reload, and fetches the one that is shown again.

import { explain, request } from "./api.js";
import { Channel } from "./channel.js";
import { byId, targetOf } from "./dom.js";
import { morph } from "./morph.js";
import { keepingPlace, revealFragment } from "./scroll.js";
import { toast } from "./toast.js";

/**
 * @typedef {object} Showing
 * @property {boolean} moved Whether the person went somewhere, rather than the screen being refreshed.
 * @property {Element[]} changed The blocks that a refresh altered.
 */

/**
 * Hears each time that the server's HTML has been put on the page.
 * @type {Channel<Showing>}
 */
export const shown = new Channel();

/** What the server said of the screen. */
export function here() {
  const { screen = "", path = "", kind = "", version = "", root = "", code = "", settled } = byId("app").dataset;
  return { screen, path, kind, version, root, code: Number(code), settled: settled === "true" };
}

const TYPING_PAUSE_MS = 180;

const address = () => location.pathname + location.search;

/** The address of what is on the page. */
let showing = address();
/** @type {AbortController | undefined} */
let journey;
let asked = 0;
let answered = 0;

/**
 * @param {string} url
 * @param {AbortSignal} [signal]
 */
export async function fetchPage(url, signal) {
  const response = await request(url, { signal, headers: { "Tandem-Router": "1", Accept: "text/html" } });
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

/** @param {Document} page */
function patch(page) {
  document.title = page.title;
  return morph(byId("app"), byId("app", page));
}

/**
 * Shows another screen.
 * @param {string} url
 * @param {{replace?: boolean}} [options] With replace, Back skips the screen that is left.
 * @returns {Promise<boolean>} Whether it is now shown.
 */
export function go(url, { replace = false } = {}) {
  const target = new URL(url, location.href);
  return travel(target, () => {
    if (replace || target.href === location.href) {
      history.replaceState(null, "", target);
    } else {
      history.replaceState({ top: scrollY }, "");
      history.pushState(null, "", target);
    }
  });
}

/**
 * @param {URL} target
 * @param {() => void} record Puts it in the browser's history.
 */
async function travel(target, record) {
  journey?.abort();
  const own = (journey = new AbortController());
  document.body.classList.add("loading");
  try {
    const page = await fetchPage(target.href, own.signal);
    if (byId("app", page).dataset.build !== byId("app").dataset.build) {
      record();
      location.reload(); // the daemon was upgraded, and these scripts are the old one's
      return false;
    }
    const isElsewhere = target.pathname !== showing.split("?")[0] || byId("app", page).dataset.screen !== here().screen;
    record();
    answered = ++asked;
    showing = address();
    if (isElsewhere) {
      byId("view").replaceChildren();
      byId("bar").querySelector(".tools")?.replaceChildren();
    }
    patch(page);
    for (const field of byId("view").querySelectorAll("form[data-live] input")) {
      if (field instanceof HTMLInputElement && field !== document.activeElement) field.value = field.defaultValue;
    }
    if (isElsewhere) arrive();
    else if (!revealFragment() && target.searchParams.has("cursor")) scrollTo(0, 0);
    shown.send({ moved: true, changed: [] });
    return true;
  } catch (error) {
    if (!own.signal.aborted) toast(explain(error), { isError: true });
    return false;
  } finally {
    if (journey === own) {
      journey = undefined;
      document.body.classList.remove("loading");
    }
  }
}

function arrive() {
  if (history.state?.top !== undefined) scrollTo(0, history.state.top);
  else if (!revealFragment()) scrollTo(0, 0);
  // Someone who walks the tree stays in it, and a screen may have taken the focus itself.
  if (!document.activeElement?.closest("#tree, #view")) byId("view").focus({ preventScroll: true });
}

/**
 * Changes the address of the screen that is shown, as when its file has moved.
 * @param {string} url
 */
export function readdress(url) {
  history.replaceState(history.state, "", url);
  showing = address();
  answered = ++asked;
}

/**
 * Fetches the screen again, and patches what differs. It throws a Failure if the daemon does not answer.
 * @returns {Promise<boolean>} False if the person has moved on meanwhile.
 */
export async function refresh() {
  const turn = ++asked;
  const page = await fetchPage(showing);
  if (turn < answered || journey) return false;
  answered = turn;
  byId("app", page).dataset.build = byId("app").dataset.build;
  shown.send({ moved: false, changed: keepingPlace(() => patch(page)) });
  return true;
}

/** @param {MouseEvent} click */
function followLink(click) {
  const link = targetOf(click, "a[href]");
  if (!(link instanceof HTMLAnchorElement) || click.defaultPrevented || click.ctrlKey || click.metaKey || click.shiftKey || click.altKey) return;
  if (link.origin !== location.origin || link.target || link.hasAttribute("download") || /^\/(api|share|static|login|metrics|healthz|mcp|ws)(\/|$)/.test(link.pathname)) return;
  click.preventDefault();
  if (link.matches(".skip")) {
    byId("view").focus();
  } else if (link.hash && link.pathname + link.search === showing) {
    history.replaceState({ top: scrollY }, "");
    history.pushState(null, "", link.href);
    revealFragment();
  } else {
    void go(link.href);
  }
}

/** @param {SubmitEvent} submit */
function followForm(submit) {
  const form = submit.target;
  if (!(form instanceof HTMLFormElement) || submit.defaultPrevented || (form.getAttribute("method") ?? "get") !== "get") return;
  submit.preventDefault();
  const url = new URL(form.getAttribute("action") ?? location.pathname, location.href);
  for (const [name, value] of new FormData(form, submit.submitter)) {
    if (typeof value === "string" && value) url.searchParams.append(name, value);
  }
  void go(url.href, { replace: form.hasAttribute("data-live") });
}

let typingTimer = 0;

/**
 * Submits a form with data-live when the typing in it pauses.
 * @param {Event} input
 */
function followTyping(input) {
  const form = targetOf(input, "form[data-live]");
  if (!(form instanceof HTMLFormElement)) return;
  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => form.isConnected && form.requestSubmit(), TYPING_PAUSE_MS);
}

async function followHistory() {
  if (address() === showing) {
    if (history.state?.top !== undefined) scrollTo(0, history.state.top);
    else revealFragment();
    return;
  }
  const wanted = location.href;
  // If it cannot be shown, the address must not claim that it is.
  if (!(await travel(new URL(wanted), () => {})) && !journey && location.href === wanted) history.pushState(null, "", showing);
}

export function startRouter() {
  history.scrollRestoration = "manual";
  addEventListener("click", followLink);
  addEventListener("submit", followForm);
  addEventListener("input", followTyping);
  addEventListener("popstate", followHistory);
  addEventListener("beforeunload", () => history.replaceState({ top: scrollY }, ""));
  if (history.state?.top !== undefined) scrollTo(0, history.state.top);
  else revealFragment();
}
