// Has the compiler check the query as it is typed, and shows what it finds, in the text and under it.

import { post, problemOf } from "./api.js";
import { byId, counted, html, show } from "./dom.js";
import { area, language, revealCaret, type, underline } from "./editor.js";
import { askFor } from "./parameters.js";

/** @import { Check, Diagnostic, Problem } from "./api.js" */

const PAUSE = 200;
const MOST_LISTED = 50;

const verdict = byId("verdict", HTMLElement);
let [timer, latest] = [0, 0];

area.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(check, PAUSE);
});

/**
 * Gives the query's signature if it is valid.
 * @returns {Promise<Check | undefined>}
 */
export async function check() {
  clearTimeout(timer);
  const [number, query] = [++latest, area.value];
  const isCurrent = () => number === latest && query === area.value && !area.closest("[hidden]");
  if (!query.trim()) return void show(verdict, [html("p", { class: "fine" }, "Type a query, or pick a type to start one.")]);
  try {
    const report = await post({ path: "check", fields: { query, language: language.value } });
    if (isCurrent()) showReport(report);
    return report.valid ? report : undefined;
  } catch (error) {
    if (isCurrent()) show(verdict, [finding({ ...problemOf(error), severity: "error" })]);
    return undefined;
  }
}

/** @param {Check} report */
function showReport({ valid, diagnostics, parameters, columns }) {
  const [listed, lines] = [diagnostics.slice(0, MOST_LISTED), area.value.split("\n")];
  underline(listed.flatMap((diagnostic) => (diagnostic.line ? [{ ...diagnostic, ...rangeOf(diagnostic, lines) }] : [])));
  if (valid) askFor(parameters);
  const counts = [columns.length && counted(columns.length, "column"), parameters.length && counted(parameters.length, "parameter")];
  const fine = html("p", { class: "fine" }, html("b", {}, "✓ Valid"), counts.filter(Boolean).join(", "),
    html("span", { class: "far" }, html("kbd", {}, "Ctrl Space"), " completes"));
  show(verdict, listed.length ? listed.map(finding) : [fine]);
}

/**
 * One finding. If it has a place, pressing it selects that.
 * @param {Problem & Partial<Diagnostic>} found
 */
export function finding(found) {
  const select = () => {
    const { start, end } = rangeOf(found, area.value.split("\n"));
    area.focus();
    area.setSelectionRange(start, end);
    revealCaret();
  };
  return html("p", { class: `finding ${found.severity}` },
    found.line ? html("button", { type: "button", title: "Show the place", click: select }, `${found.line}:${found.column}`) : null,
    html("span", {}, ...withCode(found.message), found.help && html("span", { class: "help" }, ...withCode(found.help)), mend(found)),
    html("small", { class: "far" }, found.code));
}

/**
 * A button that types the name which the compiler suggests, if the finding points at just the wrong one.
 * @param {Problem & Partial<Diagnostic>} found
 */
function mend(found) {
  const [text, meant] = [area.value, /^did you mean `([@$%]?\w+)`\?$/.exec(found.help ?? "")?.[1]];
  if (!meant || !found.line) return null;
  const { start, end } = rangeOf(found, text.split("\n"));
  const wrong = /^"?([@$%]?\w+)"?$/.exec(text.slice(start, end))?.[1];
  if (!wrong || !found.message.includes(`\`${wrong}\``) || /^\w/.test(wrong) !== /^\w/.test(meant)) return null;
  const click = () => area.value === text && type([start, end], text.slice(start, end).replace(wrong, () => meant));
  return html("button", { class: "mend", type: "button", click }, "Fix");
}

/** @param {string} message */
const withCode = (message) => message.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));

/**
 * The compiler counts characters, and JavaScript counts UTF-16 units.
 * @param {Partial<Diagnostic>} place
 * @param {string[]} lines
 */
function rangeOf({ line, column, end_line, end_column }, lines) {
  const offset = (/** @type {number} */ row, /** @type {number} */ character) =>
    lines.slice(0, row - 1).reduce((sum, text) => sum + text.length + 1, 0) +
    [...(lines[row - 1] ?? "")].slice(0, character - 1).join("").length;
  return { start: offset(line ?? 1, column ?? 1), end: offset(end_line ?? 1, end_column ?? 1) };
}
