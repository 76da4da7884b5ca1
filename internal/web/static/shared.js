// Keeps a shared page current. A link opens no events, so it asks, and is mostly told that nothing has changed.

import { morph } from "./morph.js";

const POLL_MS = 5000;

let isAsking = false;

async function catchUp() {
  const live = document.getElementById("standalone");
  const tag = document.getElementById("shared")?.dataset.tag;
  if (document.hidden || isAsking || !live || !tag) return;
  isAsking = true;
  try {
    const response = await fetch(location.href, { credentials: "omit", headers: { "If-None-Match": tag } });
    if (response.status !== 200 && response.status !== 404) return;
    // Without the stylesheet, since another version's would break this page's policy.
    const text = await response.text();
    const page = new DOMParser().parseFromString(text.replace(/<style>.*?<\/style>/s, ""), "text/html");
    const fresh = page.getElementById("standalone");
    if (!fresh) return;
    document.title = page.title;
    morph(live, fresh);
  } catch {
    // The daemon is away. What is shown stays until it is back.
  } finally {
    isAsking = false;
  }
}

setInterval(catchUp, POLL_MS);
document.addEventListener("visibilitychange", catchUp);
