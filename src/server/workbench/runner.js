// What Run and Explain do, to the query in the editor or to a stored one. One thing runs at a time.

import { asCurl, post } from "./api.js";
import { byId, duration, html, show } from "./dom.js";
import { area, language } from "./editor.js";
import { showTab } from "./panes.js";
import { askFor, pointAtMissing, values } from "./parameters.js";
import { operators, showPlan } from "./plan.js";
import { check } from "./problems.js";
import { errors, runIntoTable, status } from "./results.js";
import { addToHistory } from "./sidebar.js";

/** @import { Stored, Typed } from "./api.js" */

/** A query that is quicker than this never shows as running, so the button does not flicker. */
const NOTICEABLE = 200;

let stored = /** @type {Stored | undefined} */ (undefined);
let running = /** @type {AbortController | undefined} */ (undefined);
let finished = Promise.resolve();

export const isRunning = () => running !== undefined;
export const stop = () => running?.abort();

/**
 * Puts a stored query in the place of the editor, or with none, the editor back.
 * @param {Stored} [query]
 */
export function chooseStored(query) {
  stored = query;
  for (const id of ["editor", "language-choice", "explain", "verdict"]) byId(id, HTMLElement).hidden = Boolean(query);
  for (const id of ["stored", "leave-stored"]) byId(id, HTMLElement).hidden = !query;
  askFor(query?.parameters ?? []);
  if (!query) return;
  const column = (/** @type {Typed} */ { name, type }) => html("li", {}, html("code", {}, name), html("small", {}, type));
  show(byId("stored", HTMLElement), [
    html("h2", {}, "Stored query"),
    html("p", {}, html("code", {}, `POST /queries/${query.name}`)),
    html("h2", {}, "Columns"),
    html("ul", {}, ...query.columns.map(column)),
  ]);
}

export function run() {
  return alone(async (controller) => {
    const fields = { query: area.value, language: language.value };
    const signature = stored ?? (await check());
    const params = values();
    if (!signature) return void (status.textContent = "The query did not run");
    if (!params) {
      status.textContent = "A parameter needs a value";
      return pointAtMissing();
    }
    showTab("rows");
    if (!stored) addToHistory(fields);
    await runIntoTable({ ...request(fields), params }, signature, controller);
    if (!stored && fields.language === "native") document.dispatchEvent(new Event("written"));
  });
}

export async function copyAsCurl() {
  const command = asCurl({ ...request({ query: area.value, language: language.value }), params: values() });
  status.textContent = await navigator.clipboard.writeText(command).then(() => "Copied the command", () => "The browser refused to copy");
}

/** @param {object} fields Those of the query in the editor. */
function request(fields) {
  return stored ? { path: `queries/${stored.name.split("/").map(encodeURIComponent).join("/")}`, fields: {} } : { path: "query", fields };
}

export function explain() {
  return alone(async ({ signal }) => {
    const fields = { query: area.value, language: language.value };
    if (stored || !(await check())) return void (status.textContent = "The query was not explained");
    const params = values();
    const analyze = Boolean(params) && byId("analyze", HTMLInputElement).checked;
    showTab("plan");
    try {
      const explanation = await post({ path: "explain", fields: { ...fields, analyze }, params, signal });
      showPlan(explanation);
      const estimated = params ? "Estimated" : "Estimated, for guessed parameters";
      status.textContent = analyze ? `Ran in ${duration(explanation.milliseconds ?? 0)}` : estimated;
    } catch (error) {
      status.textContent = signal.aborted ? "Stopped" : "Failed";
      show(operators, signal.aborted ? [] : errors(error));
    }
  });
}

/** @param {(controller: AbortController) => Promise<void>} work */
function alone(work) {
  const controller = new AbortController();
  stop();
  running = controller;
  const slow = setTimeout(() => showBusy(true), NOTICEABLE);
  finished = finished.then(() => work(controller)).catch(reportError).finally(() => {
    clearTimeout(slow);
    if (running !== controller) return;
    running = undefined;
    showBusy(false);
  });
  return finished;
}

/** @param {boolean} isBusy */
function showBusy(isBusy) {
  if (isBusy) status.textContent = "Running…";
  byId("reading", HTMLElement).ariaBusy = String(isBusy);
  byId("run-label", HTMLElement).textContent = isBusy ? "Stop" : "Run";
  byId("run-keys", HTMLElement).textContent = isBusy ? "Esc" : "Ctrl ↵";
}
