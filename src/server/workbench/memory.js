// What the page keeps between visits. A browser may refuse storage, and the page then works without it.

/** @typedef {"localStorage" | "sessionStorage"} Place */

/**
 * @template Value
 * @param {string} name
 * @param {Value} otherwise
 * @param {Place} place
 * @returns {Value}
 */
export function recall(name, otherwise, place = "localStorage") {
  try {
    return JSON.parse(window[place].getItem(`graphfold.${name}`) ?? "null") ?? otherwise;
  } catch {
    return otherwise;
  }
}

/**
 * @param {string} name
 * @param {unknown} value
 * @param {Place} place
 */
export function remember(name, value, place = "localStorage") {
  try {
    window[place].setItem(`graphfold.${name}`, JSON.stringify(value));
  } catch {
    // It is full, or switched off.
  }
}
