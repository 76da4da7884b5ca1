// Makes a live element equal to a newly fetched one. What is the same stays
// untouched, and so keeps its selection, focus, scroll position and playback.
//
// - Children are paired by id, data-key or data-sum, and otherwise in order.
// - An element with data-own has children that a script made. Only its attributes change.
// - What the person has done stays: an open <details> or <dialog>, and the text in a field.

/** @param {Node} node */
function keyOf(node) {
  if (!(node instanceof Element)) return "";
  const key = node.getAttribute("id") ?? node.getAttribute("data-key") ?? node.getAttribute("data-sum");
  return key === null ? "" : `${node.nodeName} ${key}`;
}

/**
 * Whether a node is known only by its place, so that it may become another of its kind.
 * @param {Node} node
 */
const isAnonymous = (node) => !(node instanceof Element && (node.hasAttribute("id") || node.hasAttribute("data-key")));

/**
 * @param {Element} live
 * @param {Element} fresh It is taken apart.
 * @param {Element[]} [changed]
 * @returns {Element[]} The innermost elements whose data-sum is new.
 */
export function morph(live, fresh, changed = []) {
  const before = changed.length;
  const isNew = live.getAttribute("data-sum") !== fresh.getAttribute("data-sum");
  if (live instanceof HTMLInputElement && fresh instanceof HTMLInputElement && live.defaultChecked !== fresh.defaultChecked) live.checked = fresh.defaultChecked;
  copyAttributes(live, fresh);
  if (!live.hasAttribute("data-own") && !live.isEqualNode(fresh)) morphChildren(live, fresh, changed);
  if (isNew && changed.length === before) changed.push(live);
  return changed;
}

/**
 * @param {Element} live
 * @param {Element} fresh
 */
function copyAttributes(live, fresh) {
  // No style attribute comes from the server, so one that is there is a script's.
  const isOurs = (/** @type {string} */ name) => name !== "open" && name !== "style";
  for (const name of live.getAttributeNames()) {
    if (isOurs(name) && !fresh.hasAttribute(name)) live.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (isOurs(name) && live.getAttribute(name) !== value) live.setAttribute(name, value);
  }
}

/**
 * Finds each fresh child the live one that it stands for, if any.
 * @param {ChildNode[]} old
 * @param {ChildNode[]} fresh
 */
function pair(old, fresh) {
  /** @type {Map<string, number[]>} */
  const keyed = new Map();
  for (let i = old.length - 1; i >= 0; i--) {
    const key = keyOf(old[i]);
    if (key && !keyed.get(key)?.push(i)) keyed.set(key, [i]);
  }
  const places = fresh.map((node) => keyed.get(keyOf(node))?.pop() ?? -1);
  const taken = new Set(places);
  let next = 0;
  return fresh.map((node, i) => {
    if (places[i] >= 0) {
      next = places[i] + 1;
      return old[places[i]];
    }
    // It may take the place of a node of its kind, but not reach past one that stays.
    for (let at = next; isAnonymous(node) && at < old.length && !taken.has(at); at++) {
      const other = old[at];
      if (other.nodeName === node.nodeName && isAnonymous(other) && isOwned(other) === isOwned(node)) {
        taken.add(at);
        next = at + 1;
        return other;
      }
      if (!(node instanceof Element)) break; // white space must not use up the elements behind it
    }
    return undefined;
  });
}

/** @param {Node} node */
const isOwned = (node) => node instanceof Element && node.hasAttribute("data-own");

/**
 * @param {Element} live
 * @param {Element} fresh
 * @param {Element[]} changed
 */
function morphChildren(live, fresh, changed) {
  const old = [...live.childNodes];
  const wanted = [...fresh.childNodes];
  const partners = pair(old, wanted);
  const kept = new Set(partners);
  for (const node of old) {
    if (!kept.has(node)) node.remove();
  }
  let at = live.firstChild;
  wanted.forEach((node, i) => {
    const partner = partners[i];
    // To move a field would end the typing in it, so its siblings move around it instead.
    if (partner && (partner === at || partner.contains(document.activeElement))) at = partner.nextSibling;
    else live.insertBefore(partner ?? node, at);
    if (partner instanceof Element && node instanceof Element) morph(partner, node, changed);
    else if (partner instanceof CharacterData && node instanceof CharacterData) morphText(partner, node.data);
    else if (node instanceof Element) changed.push(...(node.hasAttribute("data-sum") ? [node] : node.querySelectorAll("[data-sum]:not([data-sum] *)")));
  });
}

/**
 * Replaces only what differs, so that a selection in the rest survives.
 * @param {CharacterData} node
 * @param {string} text
 */
function morphText(node, text) {
  const old = node.data;
  if (old === text) return;
  const most = Math.min(old.length, text.length);
  let head = 0;
  let tail = 0;
  while (head < most && old[head] === text[head]) head++;
  while (tail < most - head && old[old.length - 1 - tail] === text[text.length - 1 - tail]) tail++;
  node.replaceData(head, old.length - head - tail, text.slice(head, text.length - tail));
}
