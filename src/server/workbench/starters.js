// The first query on a type, or along one of its edges, in each language.

/** @import { EdgeField, Schema, Type } from "./api.js" */

const ROWS = 100;
const PROPERTIES = 6;
const PROPERTIES_OF_AN_END = 2;

/**
 * @param {Schema} schema
 * @param {{type: Type, edge?: string}} subject
 * @param {{language: string, dialect: string | null}} notation
 */
export function starter(schema, { type, edge: name }, { language, dialect }) {
  const fields = type.edge_fields.filter(({ edge }) => edge === name);
  const followed = fields.find(({ direction }) => direction === "out") ?? fields.at(0);
  const edge = followed ?? type.edge_fields.at(0);
  switch (language) {
    case "traversal":
      return [
        `// @start is the id of a vertex, such as ${type.objects[0]}/KEY`,
        `FOR v, e, p IN 1..2 ${edge?.direction === "in" ? "INBOUND" : "OUTBOUND"} @start ${edge?.edge ?? schema.edges[0]?.name}`,
        `  LIMIT ${ROWS}`,
        "  RETURN { id: v._id, hops: LENGTH(p.edges) }",
      ].join("\n");
    case "pattern": {
      if (name) return `n({@${type.name}} as a).re({@${name}}).n(as b)\nreturn a, b\nlimit ${ROWS}`;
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
      return directive(schema, { type, followed }, dialect === "classic");
  }
}

/**
 * A type that is no root is reached from a wider root, or else along an edge.
 * @param {Schema} schema
 * @param {{type: Type, followed?: EdgeField}} subject
 * @param {boolean} isClassic
 */
function directive(schema, { type, followed }, isClassic) {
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
  const outputs = (/** @type {Type | undefined} */ of, /** @type {string} */ prefix) =>
    of?.properties.length
      ? of.properties.slice(0, followed ? PROPERTIES_OF_AN_END : PROPERTIES).map(({ name }) => output(name, prefix + name))
      : [output("__typename", `${prefix}type`)];
  const far = followed ? scoped(outputs(types.get(followed.target), `${followed.edge}_`), followed.name) : [];
  const around = [isClassic ? "query" : "query @relaxed", `${root} @limit(count: ${ROWS})`, ...scopes];
  return around.reduceRight(scoped, [...outputs(type, ""), ...far]).join("\n");
}

/**
 * @param {string[]} lines
 * @param {string} scope
 */
const scoped = (lines, scope) => [`${scope} {`, ...lines.map((line) => `  ${line}`), "}"];
