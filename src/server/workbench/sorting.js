// Orders the rows that the page holds by one column. Their values stay JSON text, so long numbers sort exactly.

const collator = new Intl.Collator("en");

/**
 * The positions of the values in their order. Missing ones come last, either way.
 * @param {string[]} values
 * @param {{isNumeric: boolean, isDescending: boolean}} order
 */
export function sortedPositions(values, { isNumeric, isDescending }) {
  const keys = values.map((json) => {
    const text = json.startsWith('"') ? JSON.parse(json) : json;
    return { text, number: isNumeric ? Number(text) : NaN, isMissing: json === "null" || json === "" };
  });
  const compare = (/** @type {typeof keys[0]} */ left, /** @type {typeof keys[0]} */ right) => {
    if (Number.isNaN(left.number) !== Number.isNaN(right.number)) return Number.isNaN(left.number) ? 1 : -1;
    // Of two numbers that one double stands for, the digits tell which is further from zero.
    return left.number - right.number || (left.number < 0 ? -1 : 1) * collator.compare(left.text, right.text);
  };
  return [...keys.keys()].sort((left, right) =>
    Number(keys[left].isMissing) - Number(keys[right].isMissing) || (isDescending ? -1 : 1) * compare(keys[left], keys[right]));
}
