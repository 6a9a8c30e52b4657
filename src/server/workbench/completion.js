// The list of completions under the caret. The compiler makes it, and this only shows it and types the choice.

import { post } from "./api.js";
import { byId, html, show } from "./dom.js";
import { area, block, language, placeOf, type } from "./editor.js";

/** @import { Completion } from "./api.js" */

/** What a caret follows when the list opens unasked. */
const INVITING = { directive: /(?:[A-Za-z_]\w*|[@%$.(]|[:[] ?"|[:,] | on )$/, other: /(?:[A-Za-z_]\w+|[@.]\w?|\(['"])$/ };

const list = byId("completions", HTMLUListElement);
let offered = { start: 0, items: /** @type {Completion[]} */ ([]), chosen: 0 };
let latest = 0;

export function startCompleting() {
  area.addEventListener("input", (event) => {
    const isTyping = event instanceof InputEvent && event.inputType === "insertText" && (event.data ?? "").length <= 2;
    // The editor may yet move the caret between a pair.
    if (isTyping) setTimeout(follow);
    else close();
  });
  area.addEventListener("keydown", (event) => {
    if (steer(event)) event.preventDefault();
  });
  for (const name of ["blur", "click"]) area.addEventListener(name, close);
  byId("editor", HTMLElement).addEventListener("wheel", close, { passive: true });
  list.addEventListener("mousedown", (event) => event.preventDefault());
}

function follow() {
  const caret = area.selectionStart;
  if (!INVITING[language.value === "directive" ? "directive" : "other"].test(area.value.slice(Math.max(0, caret - 80), caret))) return close();
  open(offered.start, offered.items.filter((item) => holds(item, offered.start)));
  void request();
}

async function request() {
  const [number, query, caret] = [++latest, area.value, area.selectionStart];
  const fields = { query, language: language.value, cursor: [...query.slice(0, caret)].length };
  // Whatever keeps this from working is reported by the check of the same text.
  const answer = await post({ path: "complete", fields }).catch(() => ({ start: 0, completions: [] }));
  if (number !== latest || query !== area.value || caret !== area.selectionStart) return;
  const start = [...query].slice(0, answer.start).join("").length;
  const isTyped = answer.completions.some((item) => item.text === query.slice(start, caret));
  open(start, isTyped ? [] : answer.completions);
}

/**
 * @param {Completion} item
 * @param {number} start
 */
const holds = (item, start) => item.text.toLowerCase().includes(area.value.slice(start, area.selectionStart).toLowerCase());

/**
 * @param {number} start
 * @param {Completion[]} items
 */
function open(start, items) {
  offered = { start, items, chosen: 0 };
  list.hidden = items.length === 0;
  area.removeAttribute("aria-activedescendant");
  if (list.hidden) return;
  const option = (/** @type {Completion} */ item, /** @type {number} */ index) =>
    html("li", { role: "option", id: `completion-${index}`, click: () => accept(item) },
      html("span", { class: `kind of-${item.kind}`, title: item.kind }, item.kind[0]),
      html("code", {}, item.text.replace(/(\(|: )$/, "")),
      html("small", {}, item.detail));
  show(list, items.map(option));
  const place = placeOf(start);
  const fitsBelow = place.bottom + list.offsetHeight + 8 < innerHeight;
  list.style.left = `${Math.max(4, Math.min(place.left - 34, innerWidth - list.offsetWidth - 8))}px`;
  list.style.top = `${fitsBelow ? place.bottom + 4 : Math.max(0, place.top - list.offsetHeight - 4)}px`;
  choose(0);
}

function close() {
  latest++;
  open(0, []);
}

/** @param {number} index */
function choose(index) {
  list.children[offered.chosen].ariaSelected = "false";
  offered.chosen = (index + offered.items.length) % offered.items.length;
  const option = list.children[offered.chosen];
  option.ariaSelected = "true";
  option.scrollIntoView({ block: "nearest" });
  area.setAttribute("aria-activedescendant", option.id);
}

/**
 * Tells whether it has dealt with the key.
 * @param {KeyboardEvent} event
 */
function steer({ key, ctrlKey, metaKey, shiftKey, isComposing }) {
  if (key === " " && ctrlKey) void request();
  else if (list.hidden || isComposing) return false;
  else if (key === "ArrowDown" || key === "ArrowUp") choose(offered.chosen + (key === "ArrowDown" ? 1 : -1));
  else if ((key === "Tab" || (key === "Enter" && isMeant())) && !ctrlKey && !metaKey && !shiftKey) accept(offered.items[offered.chosen]);
  else {
    if (/^(Escape|Enter|Arrow|Home|End|Page|["})\]])/.test(key)) close();
    return key === "Escape";
  }
  return true;
}

/** A word that a completion only holds is more likely a variable, and Enter then starts a line. */
function isMeant() {
  const typed = area.value.slice(offered.start, area.selectionStart).toLowerCase();
  return offered.chosen > 0 || offered.items[0].text.toLowerCase().startsWith(typed);
}

/**
 * Types a completion with what must follow it, and asks for the next if there is one to make.
 * @param {Completion} item
 */
function accept({ text, kind }) {
  const rest = area.value.slice(area.selectionStart);
  const wordEnd = area.selectionStart + (/^\w*/.exec(rest)?.[0].length ?? 0);
  const range = /** @type {[number, number]} */ ([offered.start, wordEnd]);
  const following = area.value.slice(wordEnd);
  const isScope = language.value === "directive" && ["type", "edge"].includes(kind) && /^ *(\n|\}|$)/.test(following);
  const [inner, outer] = block();
  if (isScope) type(range, `${text} {${inner}`, `${outer}}`);
  else type(range, text, text.endsWith("(") && !following.startsWith("(") ? ")" : "");
  // Only after what the typing itself has started.
  setTimeout(() => (/[( ]$/.test(text) ? request() : close()));
  close();
}
