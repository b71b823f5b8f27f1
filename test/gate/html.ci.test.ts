import { createRequire } from "node:module";

import { afterAll, expect, test } from "vitest";
import { gateHtml } from "../../src/cli/gate/html.ts";
import { gateJUnit } from "../../src/cli/gate/pipeline.ts";
import { launchChromium } from "../support/chromium.mjs";
import { gate, oddReport, toned } from "./support.ts";

const browser = await launchChromium();
afterAll(() => browser.close());

test.each(["light", "dark"])(
  "the grid leads from a failing cell to its finding, and is accessible when %s",
  async (colorScheme) => {
    const page = await browser.newPage({ colorScheme, bypassCSP: true });
    await page.setContent(gateHtml(await gate(toned("Be long."))));
    expect(await page.locator("thead th").allTextContents()).toEqual(["Tenant", "has Check the order", "Other cases"]);
    expect(await page.locator("tbody th").allTextContents()).toEqual([
      "acme",
      "acme +voice",
      "acme agent:billing",
      "(base)",
      "(base) +voice",
      "globex",
      "globex +voice",
      "plain",
      "plain +voice",
    ]);
    expect(await page.locator("del, ins").allTextContents()).toEqual(["brief", "long"]);
    const anchor = await page.locator("td a").first().getAttribute("href");
    expect(await page.locator(anchor).textContent()).toContain('expected: contains "brief"');

    await page.addScriptTag({ path: createRequire(import.meta.url).resolve("axe-core") });
    expect((await page.evaluate("axe.run()")).violations.map(({ id }) => id)).toEqual([]);
  },
);

test("a tenant's text makes no element and no request, in the page or in JUnit", async () => {
  const [page, report, requests] = [await browser.newPage({ bypassCSP: true }), await oddReport(), []];
  page.on("request", (request) => requests.push(request.url()));
  await page.setContent(gateHtml(report));
  expect([await page.locator("img, script").count(), requests]).toEqual([0, []]);
  expect(await page.locator("main").textContent()).toContain("<script>alert(1)</script> &amp;");
  const tags = await page.evaluate(
    (xml) => [
      ...new Set(
        [...new DOMParser().parseFromString(xml, "text/xml").querySelectorAll("*")].map(({ tagName }) => tagName),
      ),
    ],
    gateJUnit(report),
  );
  expect(tags).toEqual(["testsuites", "testsuite", "testcase", "error", "failure"]);
});
