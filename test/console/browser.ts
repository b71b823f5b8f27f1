import axe from "axe-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchChromium } from "../support/chromium.mjs";

export const PROMPT = "customer_support_agent";
export const BASE = `registry/${PROMPT}/v23.yaml`;
export const PATIENCE = { timeout: 30_000 };

/** One browser for a file's tests. Each visit is a person of their own, and fails its test on a script error or a stray request. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async function visit(server, client, hash = "", options = {}) {
    const context = await browser.newContext({ viewport: { width: 1360, height: 900 }, ...options });
    const page = await context.newPage();
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("dialog", (dialog) => (dialog.type() === "beforeunload" ? dialog.accept() : faults.push(dialog.message())));
    page.on(
      "request",
      (request) =>
        request
          .url()
          .replace(/^blob:/, "")
          .startsWith(server.url) || faults.push(request.url()),
    );
    // A breach of the Content-Security-Policy is logged as an error; so is every 4xx, which many tests expect.
    page.on(
      "console",
      (line) => line.type() === "error" && !/^Failed to load resource/.test(line.text()) && faults.push(line.text()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(`${server.url}/${hash}`);
    if (client) await signIn(page, client);
    return page;
  };
}

export async function signIn(page, { token }) {
  await page.getByLabel("Access token").fill(token);
  await page.keyboard.press("Enter");
  await page.getByRole("navigation", { name: "Main" }).waitFor();
}

export const region = (scope, name) => scope.getByRole("region", { name, exact: true });
export const button = (scope, name) => scope.getByRole("button", { name, exact: typeof name === "string" });
export const link = (scope, name) => scope.getByRole("link", { name });
export const textOf = (locator) => expect.poll(() => locator.innerText(), PATIENCE);

/** Opens the save dialog, and waits for its checks. */
export async function review(page, comment) {
  await button(page, "Review and save").click();
  const dialog = page.getByRole("dialog");
  await dialog.getByText(/Ready to save|This cannot be saved/).waitFor();
  if (comment) await dialog.getByLabel("Comment").fill(comment);
  return dialog;
}

export async function confirm(page, name = "Save") {
  const dialog = page.getByRole("dialog");
  await button(dialog, name).click();
  await dialog.waitFor({ state: "detached" });
}

export async function save(page, comment) {
  await review(page, comment);
  await confirm(page);
}

/** What axe finds that is serious or critical. */
export async function violations(page) {
  await page.evaluate(axe.source);
  const results = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
  return results.violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map(({ target, failureSummary }) => `${id} at ${target}: ${failureSummary}`));
}
