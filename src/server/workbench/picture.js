// Draws the schema: a card for each type, which starts a query when it is pressed, and a line for each link.

import { byId, grouped, shortened, show, svg } from "./dom.js";
import { columnsOf, linksOf } from "./layout.js";

/**
 * @import { Schema, Type } from "./api.js"
 * @import { Link } from "./layout.js"
 * @typedef {{type: Type, x: number, y: number, height: number, lines: [string, string][]}} Card
 * @typedef {[number, number][]} Curve The four points of a cubic Bézier curve.
 * @typedef {{text: string, x: number, y: number}} Label
 * @typedef {(type: Type, edge?: string) => void} Start
 * @typedef {{count: (type: Type) => number, start?: Start, focus?: Type}} Options
 */

const CARD = { width: 176, head: 32, line: 17, foot: 8 };
const GAP = { x: 96, y: 18, loop: 40 };
const LABEL = { letter: 6.7, height: 15, letters: 22 };
const MARGIN = 16;

/**
 * @param {Schema} schema
 * @param {Options} options
 */
export function showPicture(schema, options) {
  const links = linksOf(schema);
  const columns = columnsOf(schema.types, links, options.focus);
  const gap = links.reduce((most, link) => Math.max(most, link.from === link.to ? 0 : labelOf(link).length * LABEL.letter + 44), GAP.x);
  const cards = place(columns, new Set(links.filter(({ from, to }) => from === to).map(({ from }) => from)), gap);
  const all = [...cards.values()];
  const drawn = links.flatMap((link) => {
    const [from, to] = [cards.get(link.from), cards.get(link.to)];
    return from && to ? [{ link, from, to }] : [];
  });
  const right = Math.max(...all.map(({ x }) => x));
  const bulges = drawn.some(({ from, to }) => from !== to && from.x === right && to.x === right);
  const width = right + CARD.width + MARGIN + (bulges ? gap : 0);
  const height = Math.max(...all.map((card) => card.y + card.height)) + MARGIN;
  const arrow = svg("marker", { id: "arrow", viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 6, markerHeight: 6, orient: "auto" },
    svg("path", { d: "M0 1 9 5 0 9z" }));
  const isTwoWay = (/** @type {Link} */ link) => drawn.some(({ link: { from, to } }) => from === link.to && to === link.from);
  const labels = /** @type {Label[]} */ ([]);
  const lines = drawn.map(({ link, from, to }) => {
    const curve = route([from, to], isTwoWay(link));
    return drawLink(link, { curve, label: placeLabel(labelOf(link), curve, labels) }, options.start?.bind(null, from.type));
  });
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": "The schema" }, arrow,
    ...lines, ...all.map((card) => drawCard(card, options)));
  // It shrinks to fit, but only while its text can be read. Past that it scrolls.
  Object.assign(picture.style, {
    minWidth: `${width * 0.72}px`, maxWidth: `${width * 1.1}px`, minHeight: `${height * 0.72}px`, maxHeight: `${height * 1.1}px`,
  });
  show(byId("picture", HTMLElement), [picture]);
  const part = cards.size < schema.types.length && `${cards.size} of ${grouped(schema.types.length)} types. Open one in the list to see its neighbours.`;
  const key = drawn.some(({ link }) => link.names.length === 0) && "Dashes join an interface or a union to its members.";
  byId("caption", HTMLElement).textContent = [options.start && "Press a type or an edge to start a query.", key, part].filter(Boolean).join(" ");
}

/**
 * @param {Type[][]} columns
 * @param {Set<string>} looped The types that need room above them for a link to themselves.
 * @param {number} gap Between the columns.
 */
function place(columns, looped, gap) {
  const tallest = Math.max(...columns.map((column) => column.length));
  const mostLines = tallest <= 3 ? 5 : tallest <= 5 ? 2 : 0;
  const stacks = columns.map((column, index) => {
    let y = 0;
    const cards = column.map((type) => {
      const lines = linesOf(type, mostLines);
      const height = CARD.head + (lines.length && lines.length * CARD.line + CARD.foot);
      const top = y + (looped.has(type.name) ? GAP.loop : 0);
      y = top + height + GAP.y;
      return { type, x: MARGIN + index * (CARD.width + gap), y: top, height, lines };
    });
    return { cards, height: y };
  });
  const height = Math.max(...stacks.map((stack) => stack.height));
  const centred = stacks.flatMap((stack) => stack.cards.map((card) => ({ ...card, y: card.y + MARGIN + (height - stack.height) / 2 })));
  return new Map(centred.map((card) => [card.type.name, card]));
}

/**
 * @param {Type} type
 * @param {number} most
 * @returns {[string, string][]}
 */
function linesOf({ properties }, most) {
  const shown = properties.slice(0, properties.length > most ? Math.max(0, most - 1) : most);
  const lines = shown.map(({ name, type }) => /** @type {[string, string]} */ ([name, type]));
  return most > 0 && shown.length < properties.length ? [...lines, ["", `${properties.length - shown.length} more`]] : lines;
}

/**
 * @param {Card} card
 * @param {Options} options
 */
function drawCard({ type, x, y, height, lines }, { count, start, focus }) {
  const button = start && pressable(`Start a query on ${type.name}`, () => start(type));
  const total = count(type).toLocaleString("en", { notation: "compact" });
  const line = (/** @type {[string, string]} */ [name, detail], /** @type {number} */ index) =>
    svg("text", { x: 12, y: CARD.head + 12 + index * CARD.line }, shortened(name, 12),
      svg("tspan", { x: CARD.width - 12, class: "aside" }, shortened(detail, 10)));
  return svg("g", { class: `card ${type.kind}${type === focus ? " focus" : ""}`, transform: `translate(${x} ${y})`, ...button },
    svg("title", {}, [`${type.kind} ${type.name}`, ...type.properties.map((each) => `${each.name}: ${each.type}`)].join("\n")),
    svg("rect", { width: CARD.width, height, rx: 8 }),
    svg("circle", { cx: 16, cy: 16, r: 4 }),
    svg("text", { x: 27, y: 20.5, class: "name" }, shortened(type.name, 15)),
    svg("text", { x: CARD.width - 12, y: 20.5, class: "aside" }, total),
    ...lines.map(line));
}

/**
 * The attributes that make a shape a button.
 * @param {string} label
 * @param {() => void} click
 */
function pressable(label, click) {
  const keydown = (/** @type {KeyboardEvent} */ event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    click();
  };
  return { role: "button", tabindex: 0, "aria-label": label, click, keydown };
}

/**
 * @param {Link} link
 * @param {{curve: Curve, label: Label}} shape
 * @param {(edge: string) => void} [start]
 */
function drawLink({ names }, { curve: [first, ...rest], label: { text, x, y } }, start) {
  const button = start && names.length > 0 && pressable(`Start a query along ${names[0]}`, () => start(names[0]));
  return svg("g", { class: names.length ? "link" : "link member", ...button }, svg("title", {}, names.join(", ")),
    svg("path", { d: `M${first}C${rest}`, "marker-end": names.length > 0 && "url(#arrow)" }), svg("text", { x, y: y + 4 }, text));
}

/** @param {Link} link */
const labelOf = ({ names }) => shortened(names.length > 2 ? `${names[0]} +${names.length - 1}` : names.join(", "), LABEL.letters);

/**
 * As near the middle of its curve as the labels that are placed already allow. It joins them.
 * @param {string} text
 * @param {Curve} curve
 * @param {Label[]} placed
 */
function placeLabel(text, curve, placed) {
  const places = [0.5, 0.6, 0.4, 0.7, 0.3].map((t) => {
    const weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t ** 2 * (1 - t), t ** 3];
    const [x, y] = [0, 1].map((axis) => curve.reduce((sum, point, index) => sum + point[axis] * weights[index], 0));
    return { text, x, y };
  });
  const isFree = (/** @type {Label} */ { x, y }) => placed.every((other) =>
    Math.abs(other.y - y) >= LABEL.height || Math.abs(other.x - x) > ((other.text.length + text.length) * LABEL.letter) / 2);
  const label = places.find(isFree) ?? places[0];
  if (text) placed.push(label);
  return label;
}

/**
 * @param {[Card, Card]} ends
 * @param {boolean} isTwoWay Whether a link the other way needs room beside it.
 * @returns {Curve}
 */
function route([from, to], isTwoWay) {
  if (from === to) {
    const [x, y] = [from.x + CARD.width / 2, from.y];
    return [[x - 34, y], [x - 44, y - 36], [x + 44, y - 36], [x + 34, y]];
  }
  const isForward = from.x < to.x || (from.x === to.x && from.y < to.y);
  const shift = isTwoWay ? (isForward ? -8 : 8) : 0;
  const [y1, y2] = [from, to].map((card) => card.y + card.height / 2 + shift);
  const [x1, x2] = [from.x + (from.x <= to.x ? CARD.width : 0), to.x + (to.x <= from.x ? CARD.width : 0)];
  const bend = from.x === to.x ? x1 + GAP.x * (isForward ? 0.45 : 0.7) : (x1 + x2) / 2;
  return [[x1, y1], [bend, y1], [bend, y2], [x2, y2]];
}
