// Logging out, and logging in again under a page that stays as it is.

import { defineAction } from "./actions.js";
import { loggedOut, request } from "./api.js";
import { ask } from "./dialog.js";
import { byId, icon, make } from "./dom.js";
import { storedDrafts } from "./editor/drafts.js";
import { refresh, shown } from "./router.js";

/** Tells this browser's other tabs that the person has logged out. */
const tabs = new BroadcastChannel("tandem:logout");

const notice = make(
  "p",
  { class: "banner warning logged-out" },
  icon("lock"),
  make("span", {}, "You are logged out, so this page is not kept current. What you have typed stays here."),
  make("button", { class: "button", "data-action": "log-in" }, "Log in"),
);

/** Replaces the page, so that Back does not lead to it. */
function leave() {
  location.replace(`/login?out&next=${encodeURIComponent(location.pathname + location.search + location.hash)}`);
}

async function logOut() {
  await request("/logout", { method: "POST" });
  // oxlint-disable-next-line unicorn/require-post-message-target-origin -- a channel has no target
  tabs.postMessage(null);
  leave();
}

async function confirmLogOut() {
  const paths = [...new Set(storedDrafts().map((draft) => draft.path))];
  if (paths.length === 0) return logOut();
  ask({
    title: "Log out with unsaved changes?",
    text: `Your changes to ${paths.length === 1 ? paths[0] : `${paths.length} files`} are not saved. They stay in this browser’s storage, and are there when you log in again.`,
    confirm: "Log out",
    run: logOut,
  });
}

function askToLogIn() {
  ask({
    title: "Log in",
    text: "Paste the link that “tandem serve” printed, or a token.",
    field: { label: "Link or token", type: "password", placeholder: "Link or token" },
    confirm: "Log in",
    async run(token) {
      await request("/login", { method: "POST", body: new URLSearchParams({ token }) }).catch((error) => {
        throw error.code === "unauthorized" || error.code === "too_many" ? new Error("that token is not this folder’s, or no longer works") : error;
      });
      await refresh();
    },
  });
}

export function startLogin() {
  defineAction("log-out", confirmLogOut);
  defineAction("log-in", askToLogIn);
  tabs.addEventListener("message", leave);
  loggedOut.listen(() => notice.isConnected || byId("banners").append(notice));
  shown.listen(() => notice.remove());
  // A page that the browser kept for Back has missed whatever happened meanwhile, a logout too.
  addEventListener("pageshow", ({ persisted }) => {
    if (!persisted) return;
    document.body.hidden = true;
    location.reload();
  });
}
