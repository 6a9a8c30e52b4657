// The table of rows. Only those in view are parsed and drawn, so its cost does not grow with the result.

import { byId, grouped, html, shortened, show } from "./dom.js";
import { coloured } from "./highlight.js";
import { members, spaced } from "./json.js";
import { sortedPositions } from "./sorting.js";

/** @import { Signature, Typed } from "./api.js" */

/** As in style.css. */
const ROW_HEIGHT = 28;
/** The rows that decide the columns and their widths. */
const SAMPLE = 200;
const MOST_COLUMNS = 200;
const LONGEST_CELL = 200;
const LONGEST_DETAIL = 200_000;
/** Control characters, and those that reorder the text around them. */
const UNSEEN = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

const grid = byId("grid", HTMLElement);
const detail = byId("detail", HTMLElement);
const body = html("div", { class: "body", role: "rowgroup" });

let table = { rows: /** @type {string[]} */ ([]), columns: /** @type {Typed[]} */ ([]), isSpread: true, sampled: 0 };
let selected = { row: -1, column: 0 };
/** Which of the rows stands at each position, once a heading is pressed. Rows that came later follow them. */
let order = /** @type {number[]} */ ([]);

grid.addEventListener("scroll", draw, { passive: true });
grid.addEventListener("keydown", steer);
document.addEventListener("copy", (event) => {
  if (document.activeElement !== grid || selected.row < 0 || !getSelection()?.isCollapsed) return;
  event.clipboardData?.setData("text/plain", plain(cellsOf(selected.row)[selected.column], Infinity, false));
  event.preventDefault();
});
new ResizeObserver(draw).observe(grid);

/**
 * Shows the rows so far. The same array is given again when it has grown.
 * @param {string[]} rows
 * @param {Signature} signature
 */
export function showRows(rows, signature) {
  if (rows !== table.rows) {
    [selected, detail.hidden] = [{ row: -1, column: 0 }, true];
    grid.scrollTo(0, 0);
  }
  grid.hidden = rows.length === 0;
  if (rows !== table.rows || table.sampled < Math.min(SAMPLE, rows.length)) layOut(rows, signature);
  grid.style.setProperty("--digits", `${grouped(rows.length).length}ch`);
  grid.ariaRowCount = String(rows.length + 1);
  body.style.height = `${rows.length * ROW_HEIGHT}px`;
  draw();
}

/**
 * Bare rows that are all objects get a column for each key.
 * @param {string[]} rows
 * @param {Signature} signature
 */
function layOut(rows, signature) {
  const sample = rows.slice(0, SAMPLE);
  const isSpread = !signature.bare_rows || (rows.length > 1 && sample.every((row) => row.startsWith('{"')));
  const keys = () => [...new Set(sample.flatMap((row) => [...members(row).keys()]))].map((name) => ({ name, type: "" }));
  const columns = isSpread && (signature.bare_rows || signature.columns.length === 0) ? keys() : signature.columns;
  table = { rows, columns: columns.slice(0, MOST_COLUMNS), isSpread, sampled: sample.length };
  [order, detail.hidden] = [[], true];
  const cells = sample.map((_, row) => cellsOf(row));
  const widths = table.columns.map(({ name, type }, column) => {
    const longest = Math.max(name.length + type.length + 2, ...cells.map((row) => plain(row[column], 60, false).length));
    return `calc(${Math.min(longest, 60) + 1}ch + 24px)`;
  });
  grid.style.setProperty("--columns", `calc(var(--digits) + 24px) ${widths.join(" ")} 1fr`);
  const heading = (/** @type {Typed} */ { name, type }, /** @type {number} */ column) => {
    const isNumeric = cells.some((row) => kindOf(row[column], type) === "number");
    return html("div", { role: "columnheader", class: isNumeric && "number" },
      html("button", { type: "button", title: "Sort these rows", click: () => sortBy(column, isNumeric) }, visible(name), html("small", {}, type)));
  };
  show(grid, [html("div", { role: "row", class: "head" }, html("div", { role: "columnheader" }), ...table.columns.map(heading)), body]);
  // One document, such as a catalog's response, reads better as a whole than as a table.
  if (detail.classList.toggle("whole", signature.bare_rows && rows.length === 1 && /^[[{]/.test(rows[0]))) select(0, 0, true);
}

/**
 * Up, then down, then as the query gave them.
 * @param {number} column
 * @param {boolean} isNumeric
 */
function sortBy(column, isNumeric) {
  const headings = [...grid.querySelectorAll("[role=columnheader]")].slice(1);
  const next = { none: "ascending", ascending: "descending" }[headings[column].ariaSort ?? "none"] ?? null;
  headings.forEach((heading, index) => (heading.ariaSort = index === column ? next : null));
  order = [];
  if (next) order = sortedPositions(table.rows.map((_, row) => cellsOf(row)[column]), { isNumeric, isDescending: next === "descending" });
  [selected, detail.hidden] = [{ row: -1, column }, true];
  draw();
}

/** @param {number} position */
function cellsOf(position) {
  const row = table.rows[order[position] ?? position];
  if (!table.isSpread || !row.startsWith("{")) return table.columns.map((_, column) => (column ? "" : row));
  const values = members(row);
  return table.columns.map(({ name }) => values.get(name) ?? "");
}

function draw() {
  const first = Math.max(0, Math.floor(grid.scrollTop / ROW_HEIGHT) - 10);
  const end = Math.min(table.rows.length, first + Math.ceil(grid.clientHeight / ROW_HEIGHT) + 20);
  body.style.paddingTop = `${first * ROW_HEIGHT}px`;
  show(body, Array.from({ length: Math.max(0, end - first) }, (_, index) => line(first + index)));
}

/** @param {number} row */
function line(row) {
  const cell = (/** @type {string} */ json, /** @type {number} */ column) => {
    const isSelected = row === selected.row && column === selected.column;
    const marks = isSelected ? { id: "selected-cell", "aria-selected": true } : {};
    const text = json === '""' ? json : visible(plain(json, LONGEST_CELL, false));
    const kind = kindOf(json, table.columns[column].type);
    return html("div", { role: "gridcell", class: kind, ...marks, click: () => select(row, column, true) }, text);
  };
  return html("div", { role: "row", "aria-rowindex": row + 2 }, html("div", { role: "rowheader" }, grouped(row + 1)), ...cellsOf(row).map(cell));
}

/**
 * @param {string} json
 * @param {string} type
 */
function kindOf(json, type) {
  if (json === "null" || json === '""') return "nothing";
  if (/^[-\d]/.test(json) || type.startsWith("Decimal")) return "number";
  return json.startsWith('"') ? "text" : "nested";
}

/**
 * A string as its text, and any other value as JSON.
 * @param {string} json
 * @param {number} length
 * @param {boolean} indented
 */
const plain = (json, length, indented) =>
  shortened(json.startsWith('"') ? JSON.parse(json) : spaced(json, { indented, length }), length);

/** @param {string} text */
const visible = (text) =>
  text.replace(UNSEEN, (unseen) => (unseen === "\n" ? "↵" : `\\u{${unseen.charCodeAt(0).toString(16)}}`));

/**
 * @param {number} row
 * @param {number} column
 * @param {boolean} opens
 */
function select(row, column, opens) {
  const within = (/** @type {number} */ index, /** @type {number} */ count) => Math.max(0, Math.min(index, count - 1));
  selected = { row: within(row, table.rows.length), column: within(column, table.columns.length) };
  const [json, { name }] = [cellsOf(selected.row)[selected.column], table.columns[selected.column]];
  const text = plain(json, LONGEST_DETAIL, true).split("\n").map(visible).join("\n");
  const close = html("button", { class: "quiet far", type: "button", "aria-label": "Close", click: closeDetail }, "✕");
  show(detail, [
    html("h2", {}, `${visible(name)} · row ${grouped(selected.row + 1)}`, close),
    html("pre", { tabindex: 0 }, ...(json.startsWith('"') ? [text] : coloured(text, "native"))),
  ]);
  detail.hidden &&= !opens;
  const top = selected.row * ROW_HEIGHT;
  grid.scrollTop = Math.min(top, Math.max(grid.scrollTop, top + 2 * ROW_HEIGHT + 4 - grid.clientHeight));
  draw();
  grid.setAttribute("aria-activedescendant", "selected-cell");
  document.getElementById("selected-cell")?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function closeDetail() {
  detail.hidden = true;
  grid.focus();
}

/** @param {KeyboardEvent} event */
function steer(event) {
  const page = Math.floor(grid.clientHeight / ROW_HEIGHT) - 2;
  /** @type {Record<string, [number, number] | undefined>} */
  const moves = {
    ArrowDown: [1, 0], ArrowUp: [-1, 0], ArrowRight: [0, 1], ArrowLeft: [0, -1],
    PageDown: [page, 0], PageUp: [-page, 0], End: [Infinity, 0], Home: [-Infinity, 0], Enter: [0, 0],
  };
  const move = moves[event.key];
  if (event.key === "Escape") closeDetail();
  if (!move || event.target !== grid || event.ctrlKey || event.metaKey || event.altKey || table.columns.length === 0) return;
  event.preventDefault();
  select(selected.row + move[0], selected.column + move[1], event.key === "Enter");
}
