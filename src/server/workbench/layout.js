// Decides which types and links a picture of the schema shows, and in which column each type stands.

/**
 * @import { Schema, Type } from "./api.js"
 * @typedef {{from: string, to: string, names: string[]}} Link
 *   With no names, it leads from an interface or a union to one of its objects.
 */

/** A larger schema is shown a neighbourhood at a time. */
const MOST_TYPES = 24;

/**
 * One link for each ordered pair of types. An edge that an interface has is not repeated for its objects.
 * @param {Schema} schema
 */
export function linksOf(schema) {
  const objects = new Map(schema.types.map((type) => [type.name, new Set(type.objects)]));
  const isAbstract = (/** @type {string} */ name) => !objects.get(name)?.has(name);
  const covers = (/** @type {string} */ wide, /** @type {string} */ narrow) =>
    wide === narrow || (!isAbstract(narrow) && objects.get(wide)?.has(narrow));
  /** @type {Map<string, Link>} */
  const links = new Map();
  for (const { name, ends } of schema.edges) {
    const wide = ends.filter(({ from, to }) => isAbstract(from) || isAbstract(to));
    for (const { from, to } of ends) {
      if (wide.some((end) => (end.from !== from || end.to !== to) && covers(end.from, from) && covers(end.to, to))) continue;
      const link = links.get(`${from} ${to}`) ?? { from, to, names: [] };
      links.set(`${from} ${to}`, { ...link, names: [...new Set([...link.names, name])] });
    }
  }
  const members = schema.types.filter(({ name }) => isAbstract(name))
    .flatMap(({ name, objects }) => objects.map((to) => ({ from: name, to, names: [] })));
  return [...members, ...links.values()];
}

/**
 * Of a schema that fits, the tidiest arrangement. Of a larger one, the types around the focus.
 * @param {Type[]} types
 * @param {Link[]} links
 * @param {Type | undefined} focus
 */
export function columnsOf(types, links, focus) {
  if (types.length > MOST_TYPES) return columnsFrom(focus, types, links);
  const tried = types.map((first) => columnsFrom(first, types, links));
  return tried.reduce((best, columns) => (clutter(columns, links) < clutter(best, links) ? columns : best), columnsFrom(undefined, types, links));
}

/**
 * The pane is wide and low, and edges read best from left to right.
 * @param {Type[][]} columns
 * @param {Link[]} links
 */
function clutter(columns, links) {
  const columnOf = new Map(columns.flatMap((column, index) => column.map(({ name }) => [name, index])));
  const costs = links.filter(({ from, to }) => from !== to).map(({ from, to, names }) => {
    const step = (columnOf.get(to) ?? 0) - (columnOf.get(from) ?? 0);
    if (names.length === 0) return step === 0 ? 1 : 0;
    return step === 0 ? 3 : step < 0 ? 0.5 : 0;
  });
  return costs.reduce((sum, cost) => sum + cost, Math.max(...columns.map((column) => column.length)));
}

/**
 * Columns by distance from a first type, so that a link joins neighbouring columns or stays within one.
 * @param {Type | undefined} first
 * @param {Type[]} types
 * @param {Link[]} links
 */
function columnsFrom(first, types, links) {
  const byName = new Map(types.map((type) => [type.name, type]));
  const neighbours = new Map(types.map(({ name }) => [name, /** @type {string[]} */ ([])]));
  for (const { from, to } of links) {
    neighbours.get(from)?.push(to);
    neighbours.get(to)?.push(from);
  }
  const targets = new Set(links.filter(({ from, to }) => from !== to).map(({ to }) => to));
  const sourcesFirst = types.toSorted((left, right) => Number(targets.has(left.name)) - Number(targets.has(right.name)));
  const [columns, seen] = [/** @type {string[][]} */ ([]), new Set()];
  const isNew = (/** @type {string} */ name) => seen.size < MOST_TYPES && !seen.has(name) && Boolean(seen.add(name));
  const loners = [];
  for (const { name } of first ? [first, ...sourcesFirst] : sourcesFirst) {
    if (!isNew(name)) continue;
    if (neighbours.get(name)?.every((other) => other === name)) loners.push(name);
    else {
      for (let level = [name]; level.length > 0; level = level.flatMap((each) => neighbours.get(each) ?? []).filter(isNew)) {
        columns.push(level);
      }
    }
  }
  while (loners.length > 0) columns.push(loners.splice(0, 3));
  return columns.map((column) => column.flatMap((name) => byName.get(name) ?? []));
}
