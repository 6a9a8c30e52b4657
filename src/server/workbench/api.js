// Asks the server. The types here are those of openapi.json.

import { askForToken, savedToken } from "./token.js";

/**
 * @typedef {{name: string, type: string, values?: string[]}} Typed
 * @typedef {{parameters: Typed[], columns: Typed[], bare_rows: boolean}} Signature
 * @typedef {Signature & {name: string}} Stored
 * @typedef {Signature & {valid: boolean, diagnostics: Diagnostic[]}} Check
 * @typedef {{severity: string, code: string, message: string, help: string | null, line: number | null,
 *   column: number | null, end_line: number | null, end_column: number | null}} Diagnostic
 * @typedef {{code: string, message: string, help?: string | null, diagnostics?: Diagnostic[]}} Problem
 * @typedef {{rows: number, milliseconds: number, warnings: Diagnostic[]}} Summary
 * @typedef {{text: string, kind: string, detail: string}} Completion
 * @typedef {{operator: string, estimated_rows: number | null, rows: number | null, milliseconds: number | null,
 *   children: Operator[]}} Operator
 * @typedef {{plan: string[], pipeline: Operator[], milliseconds: number | null}} Explanation
 * @typedef {{name: string, type: string, key: boolean}} Property
 * @typedef {{name: string, edge: string, direction: string, target: string, list: boolean}} EdgeField
 * @typedef {{name: string, kind: string, objects: string[], properties: Property[], edge_fields: EdgeField[]}} Type
 * @typedef {{name: string, ends: {from: string, to: string}[], properties: Property[]}} Edge
 * @typedef {{roots: {name: string, target: string}[], types: Type[], edges: Edge[]}} Schema
 * @typedef {{name: string | null, count: number}} Count
 * @typedef {{nodes: Count[], edges: Count[], allow_writes: boolean, stored_only: boolean, languages: string[],
 *   dialect: string | null}} Info
 * @typedef {{info: Info, schema: Schema, queries: {queries: Stored[]}, check: Check, explain: Explanation,
 *   complete: {start: number, completions: Completion[]}}} Answers
 * @typedef {{path: string, fields: object, params?: string, signal?: AbortSignal}} Submission
 *   `params` is JSON as text, as JavaScript's numbers would round it.
 */

export class Refusal extends Error {
  /** @param {Problem} problem */
  constructor(problem) {
    super(problem.message);
    this.problem = problem;
  }
}

/**
 * @param {unknown} error
 * @returns {Problem}
 */
export function problemOf(error) {
  if (error instanceof Refusal) return error.problem;
  return { code: "no-answer", message: "the server cannot be reached, or broke off its answer", help: String(error) };
}

/**
 * @template {keyof Answers} Path
 * @param {Path} path
 * @returns {Promise<Answers[Path]>}
 */
export async function get(path) {
  return (await ask(path, {}, "application/json")).json();
}

/**
 * @template {keyof Answers} Path
 * @param {Submission & {path: Path}} submission
 * @returns {Promise<Answers[Path]>}
 */
export async function post(submission) {
  return (await submit(submission, "application/json")).json();
}

/**
 * Runs a query, and hands its rows over as text, as they come. The last line is the summary, or else the error.
 * @param {Submission} submission
 * @param {(rows: string[]) => void} take
 * @returns {Promise<Summary>}
 */
export async function stream(submission, take) {
  const response = await submit({ ...submission, fields: { ...submission.fields, summary: true } }, "application/jsonl");
  const reader = (response.body ?? new Blob().stream()).pipeThrough(new TextDecoderStream()).getReader();
  let [last, partial] = ["", ""];
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      const lines = read.value.split("\n");
      lines[0] = partial + lines[0];
      partial = lines.pop() ?? "";
      if (last) lines.unshift(last);
      last = /^\{"(summary|error)":/.test(lines.at(-1) ?? "") ? (lines.pop() ?? "") : "";
      take(lines);
    }
  } catch (error) {
    throw last.startsWith('{"error":') && !submission.signal?.aborted ? new Refusal(JSON.parse(last).error) : error;
  }
  const { summary, error } = JSON.parse(last);
  if (!summary) throw new Refusal(error);
  return summary;
}

/**
 * @param {Submission} submission
 * @param {string} accept
 */
function submit(submission, accept) {
  return ask(submission.path, { method: "POST", body: bodyOf(submission), signal: submission.signal }, accept);
}

/** @param {Submission} submission */
function bodyOf({ fields, params }) {
  const members = [JSON.stringify(fields).slice(1, -1), params && params !== "{}" && `"params":${params}`];
  return `{${members.filter(Boolean).join(",")}}`;
}

/**
 * The same request as a command of a POSIX shell. The token is named, and not written out.
 * @param {Submission} submission
 */
export function asCurl(submission) {
  const quoted = (/** @type {string} */ text) => `'${text.replaceAll("'", "'\\''")}'`;
  const token = savedToken() && '-H "Authorization: Bearer $GRAPHFOLD_TOKEN"';
  return ["curl", quoted(new URL(submission.path, location.href).href), token, "-d", quoted(bodyOf(submission))].filter(Boolean).join(" ");
}

/**
 * @param {string} path
 * @param {RequestInit} request
 * @param {string} accept
 */
async function ask(path, request, accept) {
  for (;;) {
    const token = savedToken();
    const headers = { accept, "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(path, { ...request, headers });
    if (response.ok) return response;
    if (response.status !== 401) throw new Refusal(await response.json());
    if (token === savedToken()) await askForToken();
  }
}
