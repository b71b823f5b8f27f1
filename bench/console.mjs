// The console in real Chromium: what the first view loads, how soon the preview follows a key, and the map of 10,000 tenants.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { findChromium, launchChromium } from "../test/support/chromium.mjs";
import { BIN, median, ms } from "./support/measure.mjs";
import {
  BASE_PATH,
  baseYaml,
  commitAll,
  generateRegistry,
  sharedRepo,
  tenantName,
  write,
} from "./support/registry.mjs";

const TENANTS = Number(process.env.BENCH_TENANTS ?? 10_000);
const TYPED = "Thank people for waiting, and say sorry once.";

/** Serves the folder, and gives `use` a page that is at the sign-in link's first view. */
async function withConsole(browser, dir, use) {
  const server = spawn(process.execPath, [BIN, "serve", "--port", "0"], {
    cwd: dir,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const closed = once(server, "close");
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
  try {
    const [output] = await Promise.race([once(server.stdout, "data"), closed]);
    await page.goto(/http\S+sign-in\S+/.exec(output)[0]);
    await page.locator(".map a").first().waitFor({ timeout: 120_000 });
    await use(page);
  } finally {
    await page.close();
    server.kill();
    await closed;
  }
}

/** Milliseconds from a key going down to the frame after the one in which the element at `selector` has changed. */
async function timeKey(page, key, selector) {
  await page.evaluate((selector) => {
    window.followed = new Promise((resolve) => {
      const watch = ({ timeStamp }) => {
        const observer = new MutationObserver(() => {
          observer.disconnect();
          requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - timeStamp)));
        });
        observer.observe(document.querySelector(selector), { subtree: true, childList: true, characterData: true });
      };
      addEventListener("keydown", watch, { once: true, capture: true });
    });
  }, selector);
  await page.keyboard.press(key);
  return page.evaluate(() => window.followed);
}

async function editor(page, report) {
  const script = await page.evaluate(() =>
    performance
      .getEntriesByType("resource")
      .reduce((sum, { name, encodedBodySize }) => sum + (name.endsWith(".js") ? encodedBodySize : 0), 0),
  );
  if (script === 0) throw new Error("No script was counted.");
  report({ name: "console: script for the first view, compressed", value: script / 1000, unit: " KB", atMost: 150 });

  await page.getByRole("link", { name: tenantName(0) }).click();
  await page.getByRole("region", { name: "Tone", exact: true }).getByLabel("Added at the end").focus();
  const preview = page.locator(".preview-text");
  const size = (await preview.innerText()).length;
  if (size < 50_000) throw new Error(`The prompt has only ${size} characters.`);
  const times = [];
  for (const [index, key] of [...TYPED].entries()) {
    times.push(await timeKey(page, key, ".preview-text"));
    // Some keys come while the server's answer for the earlier ones is being drawn.
    await page.waitForTimeout(60 * (index % 5));
  }
  if (!(await preview.innerText()).includes(TYPED)) throw new Error("The preview does not show what was typed.");
  report({
    name: "console: key to preview on a 50 KB prompt, p95",
    value: times.toSorted((a, b) => a - b)[Math.floor(0.95 * times.length)],
    unit: " ms",
    atMost: 100,
    detail: `median ${ms(median(times))}, of ${times.length} keys`,
  });
}

async function map(page, report) {
  const shownAt = () => page.evaluate(() => performance.now());
  const first = await shownAt();
  await page.reload();
  await page.locator(".map a").first().waitFor();
  const detail = `${ms(first)} on a server that has just started`;
  report({ name: `console: open the map of ${TENANTS} tenants`, value: await shownAt(), unit: " ms", detail });
  await page.getByLabel("Search tenants").focus();
  const times = [];
  for (const key of ["1", "2", "Backspace", "3", "Backspace", "Backspace"])
    times.push(await timeKey(page, key, ".map tbody"));
  report({ name: "console: key to searched map, slowest", value: Math.max(...times), unit: " ms" });
}

export default async function (report) {
  if (!findChromium()) return report({ name: "console", skipped: "there is no chromium on PATH" });
  const large = generateRegistry(1);
  write(
    large,
    BASE_PATH,
    baseYaml().replace(/^ {6}Rule.*\n/gm, (line) => line.repeat(18)),
  );
  const browser = await launchChromium();
  try {
    await withConsole(browser, commitAll(large), (page) => editor(page, report));
    await withConsole(browser, sharedRepo(TENANTS), (page) => map(page, report));
  } finally {
    await browser.close();
  }
}
