import { isTerminal } from "./output.ts";

const WIDTH = 24;
const REDRAW_MS = 100;

/** A bar on a terminal's stderr, which a quick run never shows and which erases itself at the end. */
export function progressBar(): ((done: number, total: number) => void) | undefined {
  if (process.env.TERM === "dumb" || !isTerminal("stderr")) return undefined;
  let next = performance.now() + REDRAW_MS;
  let isShown = false;
  return (done, total) => {
    if (done >= total) {
      if (isShown) process.stderr.write("\r\x1b[K");
      isShown = false;
    } else if (performance.now() >= next) {
      const filled = Math.floor((WIDTH * done) / total);
      process.stderr.write(`\r${"█".repeat(filled)}${"░".repeat(WIDTH - filled)} ${done}/${total} cases\x1b[K`);
      next = performance.now() + REDRAW_MS;
      isShown = true;
    }
  };
}
