import { explain } from "./api.js";
import { make } from "./dom.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} [text]
 * @property {{label: string, type?: string, value?: string, placeholder?: string, select?: [number, number]}} [field]
 * @property {string} confirm The button's label.
 * @property {boolean} [isDangerous]
 * @property {(value: string) => Promise<unknown> | void} run If it throws, the dialog stays, and says why.
 */

/**
 * Opens a modal dialog that is gone once it closes.
 * @param {string} label
 * @param {...Node} children
 */
export function openDialog(label, ...children) {
  const dialog = document.body.appendChild(make("dialog", { "aria-label": label }, ...children));
  dialog.addEventListener("close", () => dialog.remove());
  dialog.showModal();
  return dialog;
}

/**
 * Asks before doing something, and perhaps for a line of text.
 * @param {Question} question
 */
export function ask({ title, text, field, confirm, isDangerous, run }) {
  const input = make("input", { class: "field", type: field?.type, "aria-label": field?.label, value: field?.value, placeholder: field?.placeholder, required: true, autocomplete: "off", spellcheck: "false" });
  const problem = make("p", { class: "problem", role: "alert", hidden: true });
  const cancel = make("button", { class: "button", type: "button" }, "Cancel");
  const submit = make("button", { class: isDangerous ? "button danger" : "button primary" }, confirm);
  const form = make("form", {}, make("h2", {}, title), text !== undefined && make("p", {}, text), field && input, problem, make("div", { class: "buttons" }, cancel, submit));
  const dialog = openDialog(title, form);
  if (field) input.setSelectionRange(...(field.select ?? [input.value.length, input.value.length]));
  cancel.addEventListener("click", () => dialog.close());
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    submit.disabled = true;
    try {
      await run(input.value.trim());
      dialog.close();
    } catch (error) {
      problem.textContent = explain(error);
      problem.hidden = false;
    }
    submit.disabled = false;
  });
  return dialog;
}
