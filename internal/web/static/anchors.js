// Finds a note's headings and blocks by name. Their ids have a prefix, so that none can be one of the page's.

const PREFIX = "note_";

/**
 * Keeps letters and digits only, as `tandem links` does, so that a heading equals its slug, whoever made that.
 * @param {string} name
 */
const keyOf = (name) => (name.startsWith("^") ? "^" : "") + name.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/**
 * @param {Element} view
 * @param {string} name What follows the # of an address.
 */
export function anchorNamed(view, name) {
  const anchors = [...view.querySelectorAll(`[id^="${PREFIX}"]`)];
  const key = keyOf(name.slice(name.lastIndexOf("#") + 1));
  const found = anchors.find(({ id }) => id === name || id === PREFIX + name) ??
    anchors.find(({ id }) => keyOf(id.slice(PREFIX.length)) === key) ??
    anchors.find(({ textContent }) => key && keyOf(textContent) === key);
  // An anchor without text stands for what it is in.
  return found && !found.textContent ? (found.closest("p, li, h1, h2, h3, h4, h5, h6") ?? found) : found;
}
