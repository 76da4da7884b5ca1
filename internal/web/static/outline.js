// Marks the entry of the outline whose section is being read.

import { shown } from "./router.js";

/** A heading counts as reached once it is in this share of the window, from the top. */
const REACHED = 0.25;

function mark() {
  const entries = [...document.querySelectorAll(".outline a")];
  const current = entries.findLast((entry) => {
    const heading = document.getElementById(decodeURIComponent(entry.getAttribute("href") ?? "").slice(1));
    return heading && heading.getBoundingClientRect().top < REACHED * innerHeight;
  });
  for (const entry of entries) entry.ariaCurrent = entry === current ? "location" : null;
}

export function startOutline() {
  addEventListener("scroll", mark, { passive: true });
  shown.listen(mark);
  mark();
}
