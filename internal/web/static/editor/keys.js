// What Enter and Tab do to a text.

/** @typedef {import("./edits.js").Edit} Edit */
/** @typedef {import("./edits.js").Span} Span */

/** Indentation and quote marks, then perhaps a bullet or a number, and a task box. */
const lead = /^((?:[ \t]*>)*[ \t]*)(?:(?:([-*+])|(\d{1,9})([.)]))([ \t]+)(\[.\][ \t]+)?)?/;

/**
 * @param {string} text
 * @param {number} at
 */
const lineStart = (text, at) => (at === 0 ? 0 : text.lastIndexOf("\n", at - 1) + 1);

/**
 * Continues a list or a quote, or ends it on an empty item. Elsewhere it keeps the indentation.
 * @param {string} text
 * @param {Span} selection
 * @param {boolean} isMarkdown
 * @returns {Edit}
 */
export function enter(text, { from, to }, isMarkdown) {
  const start = lineStart(text, from);
  const line = text.slice(start, from);
  const inCode = (text.slice(0, start).match(/^[ \t]*(```|~~~)/gm)?.length ?? 0) % 2 === 1;
  const isRule = /^([-*])( \1){2,} *$/.test(line);
  const [whole, indent, bullet, number, dot, space, box] = (isMarkdown && !inCode && !isRule ? lead : /^([ \t]*)/).exec(line) ?? [""];
  if (whole.trim() && whole === line && from === to && (text[to] ?? "\n") === "\n") return { from: start, to, text: "" };
  const marker = space ? (bullet ?? `${Number(number) + 1}${dot}`) + space + (box ? "[ ] " : "") : "";
  return { from, to, text: "\n" + indent + marker };
}

/**
 * Indents or outdents the selected lines, or a list item. Within other text, Tab is typed.
 * @param {string} text
 * @param {Span} selection
 * @param {boolean} outwards
 * @returns {Edit[]}
 */
export function tab(text, { from, to }, outwards) {
  const start = lineStart(text, from);
  const end = text.indexOf("\n", Math.max(from, to - 1));
  const lines = text.slice(start, end < 0 ? text.length : end).split("\n");
  const [, , bullet, number, dot, space] = lead.exec(lines[0]) ?? [];
  // An item nests only if it reaches the text of the one above.
  const unit = /^\t/m.test(text) ? "\t" : " ".repeat(number ? (number + dot + space).length : 2);
  if (!outwards && from === to && !bullet && !number) return [{ from, to, text: unit }];
  let at = start;
  return lines.flatMap((line) => {
    const here = at;
    at += line.length + 1;
    if (!outwards) return line ? [{ from: here, to: here, text: unit }] : [];
    const width = line.startsWith("\t") ? 1 : Math.min(line.search(/[^ ]|$/), Math.max(unit.length, 2));
    return width ? [{ from: here, to: here + width, text: "" }] : [];
  });
}
