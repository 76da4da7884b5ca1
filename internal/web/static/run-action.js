// The screen of actions: it runs one on what its form holds, and shows the answer.

import { explain, request } from "./api.js";
import { make, targetOf } from "./dom.js";

const MOST_SHOWN = 100_000;

/** @typedef {{output?: unknown, format: string, stderr?: string, duration_ms?: number}} Run */

/** @param {string} text */
function isJSON(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * Spells the arguments as they were typed, since parsing would round a large number.
 * @param {HTMLFormElement} form
 */
function argumentsOf(form) {
  const members = [];
  for (const field of /** @type {NodeListOf<HTMLInputElement>} */ (form.querySelectorAll("input, select"))) {
    const { name, type, whole } = field.dataset;
    if (whole !== undefined) {
      if (field.value.trim() && !isJSON(field.value)) throw new Error("the arguments are not valid JSON");
      return field.value.trim() || "{}";
    }
    const isLiteral = type && type !== "string" && isJSON(field.value);
    if (field.value !== "") members.push(`${JSON.stringify(name)}:${isLiteral ? field.value : JSON.stringify(field.value)}`);
  }
  return `{${members.join(",")}}`;
}

/** @param {Run} run */
function describe({ output, format, stderr, duration_ms: took = 0 }) {
  const text = format === "json" ? JSON.stringify(output, null, 2) : String(output);
  const shown = format === "base64" ? "It printed bytes that are not text." : text.slice(0, MOST_SHOWN) + (text.length > MOST_SHOWN ? "…" : "");
  return [make("p", { class: "small quiet" }, `Done in ${took} ms.`), ...[shown, stderr].filter(Boolean).map((part) => make("pre", {}, part))];
}

/** @param {SubmitEvent} submit */
async function onSubmit(submit) {
  const form = targetOf(submit, "form.action");
  if (!(form instanceof HTMLFormElement)) return;
  submit.preventDefault();
  const pane = form.querySelector("output");
  if (!pane || pane.querySelector("[aria-busy]")) return;
  pane.replaceChildren(make("p", { class: "small quiet", "aria-busy": "true" }, "Running…"));
  try {
    const body = `{"name":${JSON.stringify(form.dataset.name)},"args":${argumentsOf(form)}}`;
    const response = await request("/api/ops/action", { method: "POST", body });
    pane.replaceChildren(...describe(await response.json()));
  } catch (error) {
    pane.replaceChildren(make("p", { class: "banner error" }, explain(error)));
  }
}

export function startRunningActions() {
  document.addEventListener("submit", onSubmit);
}
