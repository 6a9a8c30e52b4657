// The lists beside the editor: the schema's types, the stored queries, and those that were run lately.

import { byId, grouped, html, shortened, show } from "./dom.js";
import { recall, remember } from "./memory.js";

/**
 * @import { Edge, Property, Stored, Type } from "./api.js"
 * @typedef {{query: string, language: string}} Draft
 * @typedef {object} Contents
 * @property {Type[]} types
 * @property {Edge[]} edges
 * @property {Stored[]} stored
 * @property {(of: Type | Edge) => number} count
 * @property {{start?: (type: Type) => void, draft?: (draft: Draft) => void, look: (type: Type) => void,
 *   stored: (query: Stored) => void}} actions
 */

/** Of each list. Finding narrows it. */
const MOST_LISTED = 150;
const HISTORY = { queries: 30, characters: 20_000 };

const find = byId("find", HTMLInputElement);
const recent = html("section");
let history = recall("history", /** @type {Draft[]} */ ([]));
let contents = /** @type {Contents | undefined} */ (undefined);

find.addEventListener("input", () => contents && showSidebar(contents));

/** @param {Contents} given */
export function showSidebar(given) {
  contents = given;
  const { types, edges, stored, actions } = given;
  const named = (/** @type {{name: string}} */ { name }) => isWanted(name);
  const storedItem = (/** @type {Stored} */ query) =>
    html("button", { class: "item", type: "button", click: () => actions.stored(query) }, query.name);
  showHistory();
  show(byId("lists", HTMLElement), [
    ...[
      list("Types", types.filter((type) => [type, ...type.properties, ...type.edge_fields].some(named)), (type) => typeItem(type, given)),
      list("Edges", edges.filter((edge) => [edge, ...edge.properties].some(named)), (edge) => edgeItem(edge, given)),
      list("Stored queries", stored.filter(named), storedItem),
    ].map((children) => html("section", {}, ...children)),
    recent,
  ]);
}

/** @param {Draft} draft */
export function addToHistory(draft) {
  if (draft.query.length > HISTORY.characters) return;
  history = [draft, ...history.filter(({ query }) => query !== draft.query)].slice(0, HISTORY.queries);
  remember("history", history);
  showHistory();
}

function showHistory() {
  const open = contents?.actions.draft;
  const item = (/** @type {Draft} */ draft) =>
    html("button", { class: "item past", type: "button", title: draft.query, click: () => open?.(draft) }, shortened(gist(draft), 80));
  show(recent, list("History", open ? history.filter(({ query }) => isWanted(query)) : [], item));
}

/**
 * The names in a query, which tell it from others sooner than its start does.
 * @param {Draft} draft
 */
function gist({ query, language }) {
  const noise = language === "directive" ? /#.*|^query\b|@\w+(\(.*?\))?|[{}]/gm : /^[ \t]*\/\/.*|^query\(|^find\(\)\.|[{}"]/gm;
  return query.replace(noise, "").replace(/\s+/g, " ");
}

/** @param {string} text */
const isWanted = (text) => text.toLowerCase().includes(find.value.trim().toLowerCase());

/**
 * @template Item
 * @param {string} title
 * @param {Item[]} items
 * @param {(item: Item) => HTMLElement} draw
 */
function list(title, items, draw) {
  if (items.length === 0) return [];
  const more = items.length > MOST_LISTED && html("p", {}, `and ${grouped(items.length - MOST_LISTED)} more to find by name`);
  return [html("h2", {}, title), ...items.slice(0, MOST_LISTED).map(draw), more];
}

/**
 * @param {Type} type
 * @param {Contents} contents
 */
function typeItem(type, { count, actions: { start, look } }) {
  return expandable(type.name, type.kind, count(type), () => {
    look(type);
    return [
      ...type.properties.map(propertyLine),
      ...type.edge_fields.map(({ name, target, list }) => line(name, list ? `[${target}]` : target, "edge")),
      ...type.objects.filter((name) => name !== type.name).map((name) => line(`... on ${name}`, "", "")),
      start && html("button", { type: "button", click: () => start(type) }, "Start a query"),
    ];
  });
}

/**
 * @param {Edge} edge
 * @param {Contents} contents
 */
function edgeItem(edge, { count }) {
  const ends = () => edge.ends.map(({ from, to }) => line(`${from} → ${to}`, "", "edge"));
  return expandable(edge.name, "edge", count(edge), () => [...ends(), ...edge.properties.map(propertyLine)]);
}

/**
 * @param {string} name
 * @param {string} kind
 * @param {number} count
 * @param {() => import("./dom.js").Child[]} lines Made only when it is opened.
 */
function expandable(name, kind, count, lines) {
  const inside = html("div");
  const details = html("details", { toggle: () => details.open && show(inside, lines()) },
    html("summary", { class: "item", title: kind }, html("i", { class: `dot ${kind}` }), html("span", {}, name),
      html("small", { class: "far" }, grouped(count))),
    inside);
  return details;
}

/** @param {Property} property */
const propertyLine = ({ name, type, key }) => line(name, key ? `${type} key` : type, "");

/**
 * @param {string} name
 * @param {string} type
 * @param {string} kind
 */
const line = (name, type, kind) => html("p", { class: kind }, html("code", {}, name), html("small", { class: "far" }, type));
