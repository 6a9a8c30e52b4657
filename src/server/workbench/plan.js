// Draws a query's pipeline as a tree, with the rows and the time of each operator.

import { byId, duration, grouped, html, show } from "./dom.js";

/** @import { Explanation, Operator } from "./api.js" */

/** An estimate is flagged when it is off by this factor, and by at least this many rows. */
const FAR_OFF = { factor: 10, rows: 100 };

export const operators = byId("operators", HTMLElement);

/** @param {Explanation} explanation */
export function showPlan({ pipeline, plan }) {
  const lines = [...flattened(pipeline, "")];
  const slowest = lines.reduce((most, { operator }) => Math.max(most, operator.milliseconds ?? 0), 0.001);
  const headings = ["Operator", "Estimated", "Rows", "Time", ""].map((text) => html("th", { scope: "col" }, text));
  show(operators, [
    html("table", {}, html("thead", {}, html("tr", {}, ...headings)),
      html("tbody", {}, ...lines.map(({ operator, branches }) => row(operator, branches, slowest)))),
    html("h2", {}, "What the query means"),
    html("pre", {}, plan.join("\n")),
  ]);
}

/**
 * Each operator, with the lines that lead to it.
 * @param {Operator[]} siblings
 * @param {string} above
 * @returns {Generator<{operator: Operator, branches: string}>}
 */
function* flattened(siblings, above) {
  for (const operator of siblings) {
    const isLast = operator === siblings.at(-1);
    yield { operator, branches: above + (isLast ? "└─ " : "├─ ") };
    yield* flattened(operator.children, above + (isLast ? "   " : "│  "));
  }
}

/**
 * @param {Operator} operator
 * @param {string} branches
 * @param {number} slowest
 */
function row({ operator, estimated_rows: estimate, rows, milliseconds }, branches, slowest) {
  const [, verb, rest] = /^(\S*)(.*)$/s.exec(operator) ?? [];
  const [less, more] = [Math.min(estimate ?? NaN, rows ?? NaN), Math.max(estimate ?? NaN, rows ?? NaN)];
  const isFarOff = more >= FAR_OFF.rows && more > less * FAR_OFF.factor;
  const bar = html("span", { class: "share" });
  bar.style.width = `${((milliseconds ?? 0) / slowest) * 100}%`;
  return html("tr", {},
    html("td", {}, html("div", {}, html("span", { class: "branches", "aria-hidden": true }, branches),
      html("span", {}, html("b", {}, verb), rest))),
    html("td", { class: isFarOff && "far-off", title: isFarOff && "Far from the real count" }, estimate !== null && grouped(estimate)),
    html("td", {}, rows !== null && grouped(rows)),
    html("td", {}, milliseconds !== null && duration(milliseconds)),
    html("td", {}, bar));
}
