// Runs a query into the table, and says how it went.

import { problemOf, stream } from "./api.js";
import { byId, counted, duration, html, show } from "./dom.js";
import { finding } from "./problems.js";
import { showRows } from "./table.js";

/** @import { Signature, Submission } from "./api.js" */

/** A page holds no more than this. The query is cancelled there. */
const MOST = { rows: 100_000, characters: 50_000_000 };

export const status = byId("status", HTMLElement);
const notices = byId("notices", HTMLElement);
const noRows = byId("no-rows", HTMLElement);
const save = byId("save", HTMLButtonElement);
let shown = /** @type {string[]} */ ([]);

save.addEventListener("click", () => {
  const href = URL.createObjectURL(new Blob([shown.join("\n"), "\n"], { type: "application/jsonl" }));
  html("a", { href, download: "rows.jsonl" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});

/**
 * @param {Submission} submission
 * @param {Signature} signature
 * @param {AbortController} running
 */
export async function runIntoTable(submission, signature, running) {
  const rows = /** @type {string[]} */ ([]);
  let [characters, frame] = [0, 0];
  const isFull = () => rows.length >= MOST.rows || characters >= MOST.characters;
  const take = (/** @type {string[]} */ lines) => {
    for (const line of lines) {
      if (isFull()) return running.abort();
      rows.push(line);
      characters += line.length;
    }
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      present(rows, signature, `${counted(rows.length, "row")} so far…`, []);
    });
  };
  const { said, findings } = await stream({ ...submission, signal: running.signal }, take).then(
    (summary) => ({ said: `${counted(rows.length, "row")} in ${duration(summary.milliseconds)}`, findings: summary.warnings.map(finding) }),
    (error) => {
      const count = counted(rows.length, "row");
      if (running.signal.aborted) return { said: `${isFull() ? "The first" : "Stopped after"} ${count}`, findings: [] };
      return { said: rows.length ? `Failed after ${count}` : "Failed", findings: errors(error) };
    },
  );
  cancelAnimationFrame(frame);
  present(rows, signature, said, findings);
  [noRows.textContent, noRows.hidden] = ["No rows.", rows.length > 0 || said === "Failed"];
}

/** @param {unknown} error */
export function errors(error) {
  const problem = problemOf(error);
  return problem.diagnostics?.length ? problem.diagnostics.map(finding) : [finding({ ...problem, severity: "error" })];
}

/**
 * @param {string[]} rows
 * @param {Signature} signature
 * @param {string} said
 * @param {HTMLElement[]} findings
 */
function present(rows, signature, said, findings) {
  shown = rows;
  [status.textContent, save.hidden, noRows.hidden] = [said, rows.length === 0, true];
  show(notices, findings);
  showRows(rows, signature);
}
