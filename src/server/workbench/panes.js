// The frame of the page: its tabs, its splitter and its theme.

import { byId } from "./dom.js";
import { recall, remember } from "./memory.js";

const TABS = ["rows", "plan", "schema"];

const main = byId("main", HTMLElement);
const splitter = byId("splitter", HTMLElement);
const themeButton = byId("theme", HTMLButtonElement);

/** @param {string} name */
export function showTab(name) {
  for (const tab of TABS) {
    const button = byId(`${tab}-tab`, HTMLButtonElement);
    [button.ariaSelected, button.tabIndex] = [String(tab === name), tab === name ? 0 : -1];
    byId(tab, HTMLElement).hidden = tab !== name;
  }
}

export function startPanes() {
  TABS.forEach((tab, index) => {
    const button = byId(`${tab}-tab`, HTMLButtonElement);
    button.addEventListener("click", () => showTab(tab));
    button.addEventListener("keydown", ({ key }) => {
      if (key !== "ArrowRight" && key !== "ArrowLeft") return;
      const next = TABS[(index + (key === "ArrowRight" ? 1 : TABS.length - 1)) % TABS.length];
      showTab(next);
      byId(`${next}-tab`, HTMLElement).focus();
    });
  });
  showTab("schema");

  split(recall("split", 44));
  splitter.addEventListener("pointerdown", (event) => splitter.setPointerCapture(event.pointerId));
  splitter.addEventListener("pointermove", (event) => {
    const { top, height } = main.getBoundingClientRect();
    if (splitter.hasPointerCapture(event.pointerId)) split(((event.clientY - top) / height) * 100);
  });
  splitter.addEventListener("keydown", ({ key }) => {
    if (key === "ArrowUp" || key === "ArrowDown") split(Number(splitter.ariaValueNow) + (key === "ArrowUp" ? -4 : 4));
  });

  paint(recall("theme", ""));
  themeButton.addEventListener("click", () => paint(isDark() ? "light" : "dark"));
}

/** @param {number} percent */
function split(percent) {
  const share = Math.round(Math.max(15, Math.min(percent, 85)) * 10) / 10;
  splitter.ariaValueNow = String(share);
  main.style.setProperty("--split", `${share}%`);
  remember("split", share);
}

function isDark() {
  const chosen = document.documentElement.style.colorScheme;
  return chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
}

/** @param {string} theme The empty one is the system's. */
function paint(theme) {
  document.documentElement.style.colorScheme = theme;
  themeButton.textContent = isDark() ? "Light theme" : "Dark theme";
  remember("theme", theme);
}
