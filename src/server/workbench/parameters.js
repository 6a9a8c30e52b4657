// The form for a query's parameters. What is typed reaches the server digit for digit.

import { byId, html, show } from "./dom.js";
import { isJson } from "./json.js";
import { recall, remember } from "./memory.js";

/** @import { Typed } from "./api.js" */

/** @type {Record<string, string | undefined>} */
const EXAMPLES = {
  Int: "42",
  Float: "0.5",
  Decimal: "12.50",
  Date: "2024-03-21",
  DateTime: "2024-03-21T12:30:00",
  Timestamp: "2024-03-21T12:30:00Z",
  Point: '{"x": 1, "y": 2}',
  JSON: "text, or any JSON",
};

export const form = byId("parameters", HTMLFormElement);
/** By name, also of the parameters that the query has lost while it was edited. */
const typed = new Map(recall("parameters", /** @type {[string, string][]} */ ([]), "sessionStorage"));
let current = /** @type {Typed[]} */ ([]);

/** @param {Typed[]} parameters */
export function askFor(parameters) {
  if (JSON.stringify(parameters) === JSON.stringify(current)) return;
  current = parameters;
  form.hidden = parameters.length === 0;
  show(form, [html("h2", {}, "Parameters"), ...parameters.map(field), html("button", { hidden: true })]);
}

/** The values as a JSON object, unless one is missing. */
export function values() {
  if (current.some(isMissing)) return undefined;
  return `{${current.map(({ name, type }) => `${JSON.stringify(name)}:${asJson(typed.get(name) ?? "", type)}`).join(",")}}`;
}

export function pointAtMissing() {
  const input = form.querySelectorAll("input, select")[current.findIndex(isMissing)];
  if (!(input instanceof HTMLElement)) return;
  input.ariaInvalid = "true";
  input.focus();
}

/** @param {Typed} parameter */
function isMissing({ name, type }) {
  const isEmptyText = typed.has(name) && type === "String!";
  return !typed.get(name) && !isEmptyText && (type.endsWith("!") || !typed.has(name));
}

/** @param {Typed} parameter */
function field({ name, type, values: names }) {
  const [scalar, isList] = [type.replace(/[[\]!]/g, ""), type.startsWith("[")];
  const choices = scalar === "Boolean" ? ["true", "false"] : names;
  const example = isList ? `${choices?.[0] ?? EXAMPLES[scalar] ?? "one"}; …` : EXAMPLES[scalar];
  const input = choices && !isList
    ? html("select", { name }, ...["", ...choices].map((choice) => html("option", {}, choice)))
    : html("input", { name, placeholder: example, spellcheck: "false", autocomplete: "off" });
  input.value = typed.get(name) ?? "";
  input.addEventListener("input", () => {
    input.ariaInvalid = null;
    remember("parameters", [...typed.set(name, input.value)], "sessionStorage");
  });
  return html("label", {}, html("span", {}, html("code", {}, name), html("small", {}, type)), input);
}

/**
 * Text that does not fit its type is sent as a string, for the server to refuse in its own words.
 * @param {string} text
 * @param {string} type
 * @returns {string}
 */
function asJson(text, type) {
  const [trimmed, bare] = [text.trim(), type.replace(/!$/, "")];
  if (!text && bare === type) return "null";
  if (bare.startsWith("[")) {
    if (trimmed.startsWith("[") && isJson(trimmed)) return trimmed;
    return `[${trimmed.split(";").map((item) => asJson(item.trim(), bare.slice(1, -1))).join(",")}]`;
  }
  const isWrittenBare = ["Int", "Float", "Boolean", "Point", "JSON"].includes(bare);
  return isWrittenBare && isJson(trimmed) ? trimmed : JSON.stringify(bare in EXAMPLES ? trimmed : text);
}
