/** `format-1/` is what the first release wrote. It is frozen: when a test here fails, mend the code. */
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fromBundle, openRegistry } from "../../src/index.ts";
import { fileInputStore } from "../../src/release/store/file.ts";
import { repo } from "../support/project.ts";
import { clientOf, serve } from "../support/server.ts";

const FROZEN = join(import.meta.dirname, "format-1");
const expected = JSON.parse(readFileSync(join(FROZEN, "expected.json"), "utf8"));

function thawed() {
  const project = repo();
  for (const name of ["promptpatch.yaml", "registry", "tenants"]) {
    cpSync(join(FROZEN, name), join(project.dir, name), { recursive: true });
  }
  project.commit();
  cpSync(join(FROZEN, "state"), join(project.dir, ".promptpatch"), { recursive: true });
  return project;
}

test.each([
  ["files", () => openRegistry({ dir: FROZEN })],
  ["bundle", () => fromBundle(readFileSync(join(FROZEN, "bundle.json")))],
])("its %s give the same texts, hashes and splits", async (_name, open) => {
  const registry = await open();
  const served = expected.map(({ request }) => {
    const prompt = registry.resolve(request);
    const { version, arm, baseSha, effectiveSha, text } = prompt;
    const { messages } = prompt.render({ history: [{ role: "user", content: "Hello" }] });
    return {
      request,
      version,
      arm,
      baseSha,
      effectiveSha,
      text,
      messages: messages.map(({ role, content }) => `${role}: ${content}`),
    };
  });
  expect(served).toEqual(expected);
  await registry.close();
});

test("its settings, published versions and cases are sound", () => {
  const project = thawed();
  expect(
    project
      .run(["lint", "--json"])
      .json()
      .diagnostics.map(({ code }) => code),
  ).toEqual(["renamed-section"]);
  expect(project.run(["eval", "--prompt-only", "--json"]).json().summary).toEqual({
    passed: 17,
    failed: 0,
    errors: 0,
    skipped: 0,
  });
});

test("its outcomes and recorded inputs are read whole", async () => {
  const project = thawed();
  const { arms } = project.run(["experiment", "status", "terse", "--json"]).json();
  expect(arms).toMatchObject([
    { keys: 4, value: 0.25 },
    { keys: 8, value: 0.375 },
  ]);
  const inputs = [];
  await fileInputStore(project.dir).scan({ prompt: "desk" }, ({ variables, input }) =>
    inputs.push([variables.name, input]),
  );
  expect(inputs).toEqual(Array(2).fill(["Zoë", "Where is it?"]));
});

test("its tokens keep their rights, and a revoked one stays revoked", async () => {
  const { url } = await serve(thawed());
  const statusOf = async (name, tenant) =>
    (await clientOf(url, `pp_${name.padEnd(43, "0")}`).get(`/tenants/${tenant}/prompts/desk`)).status;
  expect(await statusOf("reader", "north")).toBe(200);
  expect([403, 404]).toContain(await statusOf("reader", "forked"));
  expect(await statusOf("gone", "north")).toBe(401);
});
