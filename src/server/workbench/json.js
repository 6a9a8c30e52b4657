// Takes JSON apart as text. `JSON.parse` would round long numbers, and reorder keys that look like numbers.

/**
 * The strings, numbers, words and marks of valid JSON.
 * @param {string} json
 */
function* tokens(json) {
  const next = /[{}[\],:"]|[^{}[\],:"\s]+/g;
  for (let match = next.exec(json); match; match = next.exec(json)) {
    let end = next.lastIndex;
    if (match[0] === '"') {
      while (end < json.length && json[end] !== '"') end += json[end] === "\\" ? 2 : 1;
      next.lastIndex = ++end;
    }
    yield { text: json.slice(match.index, end), start: match.index, end };
  }
}

/**
 * The members of an object, each with its value as JSON.
 * @param {string} json
 */
export function members(json) {
  /** @type {Map<string, string>} */
  const found = new Map();
  let [depth, key, start] = [0, "", 0];
  for (const token of tokens(json)) {
    if (depth === 1 && (token.text === "," || token.text === "}")) {
      if (key) found.set(JSON.parse(key), json.slice(start, token.start).trim());
      key = "";
    } else if (depth === 1 && token.text === ":") start = token.end;
    else if (depth === 1 && !key) key = token.text;
    depth += Number(isOpening(token.text)) - Number(isClosing(token.text));
  }
  return found;
}

/**
 * With a space after each comma and colon, or with a line for each item.
 * @param {string} json
 * @param {{indented: boolean, length: number}} layout
 */
export function spaced(json, { indented, length }) {
  let [text, depth, previous] = ["", 0, ""];
  for (const { text: token } of tokens(json)) {
    if (text.length > length) break;
    depth -= Number(isClosing(token));
    const breaks = previous === "," || isOpening(previous) !== isClosing(token);
    if (indented && breaks) text += `\n${"  ".repeat(depth)}`;
    else if (previous === "," || previous === ":") text += " ";
    text += token;
    depth += Number(isOpening(token));
    previous = token;
  }
  return text;
}

/** @param {string} text */
export function isJson(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** @param {string} token */
const isOpening = (token) => token === "{" || token === "[";

/** @param {string} token */
const isClosing = (token) => token === "}" || token === "]";
