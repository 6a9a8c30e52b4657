// The query editor: a plain textarea, laid over a coloured copy of its text and one that underlines the faults.
// So selection, undo, input methods and screen readers are the browser's own.

import { byId, html, show } from "./dom.js";
import { coloured } from "./highlight.js";

/** @type {Record<string, string | undefined>} */
const CLOSERS = { "{": "}", "(": ")", "[": "]", '"': '"' };
const INDENT = "  ";

export const area = byId("query", HTMLTextAreaElement);
export const language = byId("language", HTMLSelectElement);
const colours = byId("colours", HTMLPreElement);
const marks = byId("marks", HTMLPreElement);
const gutter = byId("gutter", HTMLPreElement);

area.addEventListener("input", paint);
// On the parent, so that the completions see each key first.
area.parentElement?.addEventListener("keydown", (event) => {
  const isPlain = !event.defaultPrevented && !event.isComposing && !event.metaKey && event.ctrlKey === event.altKey;
  if (isPlain && area.selectionStart === area.selectionEnd && assist(event.key)) event.preventDefault();
});

/**
 * Types in place of a range, as one step that can be undone. The caret ends between the two texts.
 * @param {[number, number]} range
 * @param {string} before
 */
export function type([start, end], before, after = "") {
  area.focus();
  area.setSelectionRange(start, end);
  // Nothing else writes to a textarea and keeps its undo history.
  if (!document.execCommand(before + after ? "insertText" : "delete", false, before + after)) {
    area.setRangeText(before + after);
    area.dispatchEvent(new Event("input"));
  }
  area.setSelectionRange(start + before.length, start + before.length);
}

/** @param {string} text */
export function setText(text) {
  type([0, area.value.length], text);
  area.setSelectionRange(0, 0);
  byId("editor", HTMLElement).scrollTo(0, 0);
}

/**
 * Opens a block at the caret's indentation.
 * @returns {[string, string]}
 */
export function block() {
  const indent = /^ */.exec(lineSoFar())?.[0] ?? "";
  return [`\n${indent}${INDENT}`, `\n${indent}`];
}

/** @param {{start: number, end: number, severity: string}[]} faults */
export function underline(faults) {
  const [text, pieces] = [`${area.value} `, /** @type {(Node | string)[]} */ ([])];
  let done = 0;
  for (const fault of faults.toSorted((left, right) => left.start - right.start)) {
    if (fault.start < done) continue;
    const end = Math.max(fault.end, fault.start + 1);
    const marked = text.slice(fault.start, end).replace(/^\n/, " \n");
    pieces.push(text.slice(done, fault.start), html("mark", { class: fault.severity }, marked));
    done = end;
  }
  show(marks, pieces);
}

/**
 * Where a position of the text is in the window.
 * @param {number} offset
 */
export function placeOf(offset) {
  const [walker, range] = [document.createTreeWalker(colours, NodeFilter.SHOW_TEXT), new Range()];
  for (let node = walker.nextNode(), left = offset; node instanceof Text; node = walker.nextNode()) {
    if (left < node.length) {
      range.setStart(node, left);
      range.setEnd(node, left + 1);
      break;
    }
    left -= node.length;
  }
  return range.getClientRects()[0] ?? area.getBoundingClientRect();
}

export function paint() {
  show(colours, coloured(`${area.value}\n`, language.value));
  show(marks, []);
  gutter.textContent = area.value.split("\n").map((_, line) => line + 1).join("\n");
  // The textarea has scrolled itself if it was typed past its edge, before the copy under it grew.
  area.scrollTo(0, 0);
  if (document.activeElement === area) requestAnimationFrame(revealCaret);
}

export function revealCaret() {
  const editor = byId("editor", HTMLElement);
  const [caret, frame] = [placeOf(area.selectionEnd), editor.getBoundingClientRect()];
  const down = Math.max(0, caret.bottom + 20 - frame.bottom) + Math.min(0, caret.top - frame.top);
  editor.scrollBy(Math.max(0, caret.left + 30 - frame.right), down);
}

const lineSoFar = () => area.value.slice(0, area.selectionStart).split("\n").at(-1) ?? "";

/**
 * Indents, and keeps brackets and quotes in pairs. It tells whether it has dealt with the key.
 * @param {string} key
 */
function assist(key) {
  const [caret, line] = [area.selectionStart, lineSoFar()];
  const [previous, next] = [area.value[caret - 1] ?? "", area.value[caret] ?? ""];
  const isInString = line.split('"').length % 2 === 0;
  const closing = key === "}" && /^\s*$/.test(line) ? /^\s*\}/.exec(area.value.slice(caret)) : null;
  if (key === "Enter") {
    const [inner, outer] = block();
    const opens = /[{([]\s*$/.test(line);
    type([caret, caret], opens ? inner : outer, opens && /[})\]]/.test(next) ? outer : "");
  } else if (closing && line) {
    // The brace is there already, further down.
    type([caret - line.length - 1, caret + closing[0].length], closing[0]);
  } else if (key === "Backspace" && CLOSERS[previous] === next) {
    type([caret - 1, caret + 1], "");
  } else if (key === next && (key === '"' ? isInString : /[})\]]/.test(key))) {
    area.setSelectionRange(caret + 1, caret + 1);
  } else if (CLOSERS[key] && !isInString && /^[\s})\],]?$/.test(next)) {
    type([caret, caret], key, CLOSERS[key]);
  } else {
    return false;
  }
  return true;
}
