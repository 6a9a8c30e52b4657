// Asks for the bearer token, and keeps it for this tab alone.

import { byId } from "./dom.js";
import { recall, remember } from "./memory.js";

const dialog = byId("token-dialog", HTMLDialogElement);
const input = byId("token", HTMLInputElement);
const form = byId("token-form", HTMLFormElement);

let token = recall("token", "", "sessionStorage");

export const savedToken = () => token;

dialog.addEventListener("cancel", (event) => event.preventDefault());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  token = input.value.trim();
  remember("token", token, "sessionStorage");
  input.value = "";
  dialog.close();
});

export function askForToken() {
  if (token) byId("token-note", HTMLElement).textContent = "The server refused that token.";
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}
