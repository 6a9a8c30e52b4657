// The first query on a type, in each language.

/** @import { Schema, Type } from "./api.js" */

const ROWS = 100;
const PROPERTIES = 6;

/**
 * @param {Schema} schema
 * @param {Type} type
 * @param {{language: string, dialect: string | null}} notation
 */
export function starter(schema, type, { language, dialect }) {
  const edge = type.edge_fields[0];
  switch (language) {
    case "traversal":
      return [
        `// @start is the id of a vertex, such as ${type.objects[0]}/KEY`,
        `FOR v, e, p IN 1..2 ${edge?.direction === "in" ? "INBOUND" : "OUTBOUND"} @start ${edge?.edge ?? schema.edges[0]?.name}`,
        `  LIMIT ${ROWS}`,
        "  RETURN { id: v._id, hops: LENGTH(p.edges) }",
      ].join("\n");
    case "pattern": {
      const items = type.properties.slice(0, PROPERTIES).map(({ name }) => `v.${name}`);
      return `find().nodes({@${type.name}}) as v\nreturn ${items.join(", ") || "v"}\nlimit ${ROWS}`;
    }
    case "catalog":
      return `query(\n  collection('${type.objects[0]}'),\n  require(page(1, 20), entityFetch(attributeContentAll()))\n)`;
    case "native":
      return [
        '{"SelectValues": {"ids": {"Search": {',
        `  "algorithm": "Elements", "limit": ${ROWS},`,
        `  "conditions": [{"logic": "And", "modifier": "None", "data": {"OfType": "${type.name}"}}]`,
        "}}}}",
      ].join("\n");
    default:
      return directive(schema, type, dialect === "classic");
  }
}

/**
 * A type that is no root is reached from a wider root, or else along an edge.
 * @param {Schema} schema
 * @param {Type} type
 * @param {boolean} isClassic
 */
function directive(schema, type, isClassic) {
  const types = new Map(schema.types.map((each) => [each.name, each]));
  const holds = (/** @type {string} */ name) => types.get(name)?.objects.includes(type.objects[0]);
  const into = (/** @type {string} */ name, /** @type {string} */ target) =>
    target === type.name ? [name] : [name, `... on ${type.name}`];
  const ways = [
    ...schema.roots.filter(({ target }) => target === type.name).map(({ name }) => [name]),
    ...schema.roots.filter(({ target }) => holds(target)).map(({ name, target }) => into(name, target)),
    ...schema.roots.flatMap((root) => (types.get(root.target)?.edge_fields ?? [])
      .filter(({ target }) => holds(target)).map(({ name, target }) => [root.name, ...into(name, target)])),
  ];
  const [root, ...scopes] = ways[0] ?? [type.name];
  const output = (/** @type {string} */ name, as = name) =>
    isClassic ? `${name} @output(out_name: "${as}")` : `${as === name ? "" : `${as}: `}${name} @output`;
  const fields = type.properties.slice(0, PROPERTIES).map(({ name }) => output(name));
  const nested = [isClassic ? "query" : "query @relaxed", `${root} @limit(count: ${ROWS})`, ...scopes].reduceRight(
    (inner, scope) => [`${scope} {`, ...inner.map((line) => `  ${line}`), "}"],
    fields.length ? fields : [output("__typename", "type")],
  );
  return nested.join("\n");
}
