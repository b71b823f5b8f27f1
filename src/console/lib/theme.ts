/** Light or dark: the system's choice, unless the person has made another. */
const KEY = "promptpatch-theme";
const { dataset } = document.documentElement;

/** A browser may refuse storage. The choice then lasts until the page is left. */
function withStorage(use: (storage: Storage) => void): void {
  try {
    use(localStorage);
  } catch {}
}

withStorage((storage) => {
  dataset.theme = storage.getItem(KEY) ?? "";
});

export function toggleTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (dataset.theme || system) === "dark" ? "light" : "dark";
  const chosen = next === system ? "" : next;
  dataset.theme = chosen;
  withStorage((storage) => storage.setItem(KEY, chosen));
}
