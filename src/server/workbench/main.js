// Starts the workbench: loads what the server holds, and joins the parts of the page.

import { get } from "./api.js";
import { startCompleting } from "./completion.js";
import { byId, counted, html, show } from "./dom.js";
import { area, language, paint, setText } from "./editor.js";
import { recall, remember } from "./memory.js";
import { showTab, startPanes } from "./panes.js";
import { form } from "./parameters.js";
import { showPicture } from "./picture.js";
import { check } from "./problems.js";
import { errors } from "./results.js";
import { chooseStored, copyAsCurl, explain, isRunning, run, stop } from "./runner.js";
import { showSidebar } from "./sidebar.js";
import { starter } from "./starters.js";

/**
 * @import { Count, Edge, Info, Schema, Stored, Type } from "./api.js"
 * @import { Start } from "./picture.js"
 * @import { Draft } from "./sidebar.js"
 */

startPanes();
startCompleting();
listenForRuns();
try {
  const info = await get("info");
  const [schema, { queries }] = await Promise.all([get("schema"), get("queries")]);
  showTotals(info);
  showSchema(info, schema, queries);
  if (info.stored_only) offerOnlyStored(queries);
  else openEditor(info, schema);
  document.addEventListener("written", async () => {
    // The old counts stay if the new ones cannot be had.
    const latest = info.allow_writes && (await get("info").catch(() => undefined));
    if (!latest) return;
    showTotals(latest);
    showSchema(latest, schema, queries);
  });
} catch (error) {
  show(byId("notices", HTMLElement), errors(error));
  showTab("rows");
}

function listenForRuns() {
  byId("run", HTMLElement).addEventListener("click", () => (isRunning() ? stop() : run()));
  byId("explain", HTMLElement).addEventListener("click", explain);
  byId("curl", HTMLElement).addEventListener("click", copyAsCurl);
  // Only a secure page has a clipboard.
  byId("curl", HTMLElement).hidden = !isSecureContext;
  byId("analyze", HTMLElement).addEventListener("change", explain);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void run();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && !event.defaultPrevented) stop();
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    void (event.shiftKey ? explain() : run());
  });
}

/** @param {Info} info */
function showTotals({ nodes, edges, allow_writes, stored_only }) {
  const total = (/** @type {Count[]} */ counts) => counts.reduce((sum, { count }) => sum + count, 0);
  byId("totals", HTMLElement).textContent = `${counted(total(nodes), "node")}, ${counted(total(edges), "edge")}`;
  const mode = byId("mode", HTMLElement);
  [mode.textContent, mode.hidden] = [stored_only ? "stored queries only" : allow_writes ? "writable" : "read-only", false];
}

/**
 * @param {Info} info
 * @param {Schema} schema
 * @param {Stored[]} stored
 */
function showSchema(info, schema, stored) {
  const [nodes, edges] = [info.nodes, info.edges].map((counts) => new Map(counts.map(({ name, count }) => [name, count])));
  const count = (/** @type {Type | Edge} */ of) =>
    "objects" in of ? of.objects.reduce((sum, name) => sum + (nodes.get(name) ?? 0), 0) : (edges.get(of.name) ?? 0);
  /** @type {Start} */
  const startOn = (type, edge) => {
    edit({ language: language.value, query: starter(schema, { type, edge }, { language: language.value, dialect: info.dialect }) });
    void run();
  };
  const editing = info.stored_only ? {} : { start: startOn, draft: edit };
  const look = (/** @type {Type | undefined} */ focus) => showPicture(schema, { count, start: editing.start, focus });
  look(undefined);
  showSidebar({ types: schema.types, edges: schema.edges, stored, count, actions: { ...editing, look, stored: runStored } });
}

/** @param {Stored} query */
function runStored(query) {
  chooseStored(query);
  void run();
}

/** @param {Stored[]} queries */
function offerOnlyStored(queries) {
  chooseStored(queries[0]);
  document.body.classList.add("stored-only");
}

/**
 * Each language keeps a draft of its own.
 * @param {Info} info
 * @param {Schema} schema
 */
function openEditor({ languages, dialect }, schema) {
  const first = schema.types.find(({ kind }) => kind === "object") ?? schema.types[0];
  const draft = () => recall(`draft.${language.value}`, "") || starter(schema, { type: first }, { language: language.value, dialect });
  show(language, languages.filter((name) => name !== "plan").map((name) => html("option", {}, name)));
  language.selectedIndex = Math.max(0, [...language.options].findIndex(({ value }) => value === recall("language", "")));
  area.value ||= draft();
  area.focus();
  area.setSelectionRange(0, 0);
  paint();
  void check();
  area.addEventListener("input", () => {
    remember("language", language.value);
    remember(`draft.${language.value}`, area.value);
  });
  language.addEventListener("change", () => {
    edit({ language: language.value, query: draft() });
    language.focus();
  });
  byId("leave-stored", HTMLElement).addEventListener("click", () => {
    chooseStored();
    area.focus();
    void check();
  });
}

/** @param {Draft} draft */
function edit(draft) {
  chooseStored();
  language.value = draft.language;
  setText(draft.query);
}
