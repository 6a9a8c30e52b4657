// Colours a query by the look of its tokens. What they mean is for the compiler to say.

import { html } from "./dom.js";

/** Past this many characters, colouring at each key would be felt. */
const LONGEST = 30_000;

const SHARED = {
  string: /"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?/,
  number: /\b\d+(?:\.\d+)?\b|\b(?:true|false|null|ASC|DESC)\b/,
  mark: /[{}()[\],:]|\.\.\./,
};
const SLASHES = /\/\/.*|\/\*[^]*?(?:\*\/|$)/;
const CALL = /\b[a-z]\w*(?=\()/;

/** @type {Record<string, Record<string, RegExp>>} */
const KINDS = {
  directive: {
    comment: /#.*/,
    variable: /"[$%]\w*"/,
    call: /@\w*/,
    keyword: /\b(?:query|fragment|on)\b/,
    ...SHARED,
    type: /\b[A-Z]\w*/,
  },
  traversal: { comment: SLASHES, variable: /@@?\w+/, ...SHARED, call: /\b\w+(?=\()/, keyword: /\b[A-Z]{2,}\b/ },
  pattern: { variable: /\$\w+/, type: /@\w+/, call: CALL, keyword: /\b(?:as|with|return|limit)\b/, ...SHARED },
  catalog: { comment: SLASHES, variable: /@\w+|\?/, call: CALL, ...SHARED, keyword: /\b[A-Z][A-Z_\d]+\b/ },
  native: { type: /"[A-Z]\w*"(?=\s*:)/, name: /"\w*"(?=\s*:)/, ...SHARED },
};

/**
 * @param {string} text
 * @param {string} language
 */
export function coloured(text, language) {
  if (text.length > LONGEST) return [text];
  const kinds = Object.entries(KINDS[language] ?? SHARED);
  const token = new RegExp(kinds.map(([, pattern]) => `(${pattern.source})`).join("|"), "g");
  const pieces = [];
  let end = 0;
  for (const match of text.matchAll(token)) {
    const [kind] = kinds[match.slice(1).findIndex((group) => group !== undefined)];
    pieces.push(text.slice(end, match.index), html("span", { class: `is-${kind}` }, match[0]));
    end = match.index + match[0].length;
  }
  return [...pieces, text.slice(end)];
}
