// Actors' names and colours, as actors.go gives them.

import { byId, make } from "./dom.js";

const CLEAR_HUES = ["hue-1", "hue-4", "hue-8", "hue-2", "hue-5"];

/** Who is logged in. */
export const visitor = () => byId("app").dataset.visitor ?? "user";

/**
 * The class that sets --actor.
 * @param {string} actor
 */
export function hueOf(actor) {
  if (actor === "user") return "hue-user";
  if (["", "system", "git"].includes(actor)) return "hue-none";
  /** @type {Record<string, string> | null} */
  const given = JSON.parse(byId("app").dataset.hues ?? "null");
  const sum = new TextEncoder().encode(actor).reduce((fnv, byte) => Math.imul(fnv ^ byte, 16777619) >>> 0, 2166136261);
  return given && Object.hasOwn(given, actor) ? given[actor] : CLEAR_HUES[sum % CLEAR_HUES.length];
}

/**
 * The colour itself, for where a class cannot go.
 * @param {string} actor
 */
export function colourOf(actor) {
  const probe = document.body.appendChild(make("span", { class: hueOf(actor), hidden: true }));
  const colour = getComputedStyle(probe).getPropertyValue("--actor");
  probe.remove();
  return colour;
}

/** @param {string} actor */
export function nameOf(actor) {
  if (actor === "user") return visitor() === "user" ? "You" : "Owner";
  if (actor === "system") return "Tandem";
  const name = actor.slice(actor.indexOf(":") + 1);
  return /^(you|tandem)$/i.test(name) ? actor : name;
}

/** @param {string} actor */
export const chipOf = (actor) => make("span", { class: `actor ${hueOf(actor)}`, "data-actor": actor, title: actor }, make("bdi", {}, nameOf(actor)));
