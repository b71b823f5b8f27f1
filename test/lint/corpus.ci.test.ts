import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SHARED } from "../support/project.ts";
import { append } from "../support/samples.ts";
import { acme, baseWith, lint, replace, SETTINGS } from "./support.ts";

const FOLDER = join(SHARED, "corpus/prompts");
const prompts = readdirSync(FOLDER).map((name) => [name, readFileSync(join(FOLDER, name), "utf8")]);
const literal = (text) => ({
  ...baseWith({ tone: { patchable: true, text }, rules: { ops: ["append"] } }, { template: false }),
  [SETTINGS]: { lint: { rules: { "too-long": "off" } } },
});

test("a fork that copies a real prompt draws no finding", async () => {
  expect(prompts.length).toBeGreaterThan(10);
  for (const [name, text] of prompts) {
    expect(await lint({ ...literal(text), ...acme(replace("tone", `${text}\nBe kind.`)) }), name).toEqual([]);
  }
});

test("real prompts, added as a tenant's own text, raise one false alarm", async () => {
  const found = [];
  for (const [name, text] of prompts) {
    found.push(
      ...(await lint({ ...literal("Hi."), ...acme(append("tone", text)) })).map(({ message }) => `${name} ${message}`),
    );
  }
  // That prompt describes the requests that it must turn down, in an attacker's words.
  expect(found).toEqual([expect.stringMatching(/^deerflow-coordinator.md .* cancels the base/)]);
});
