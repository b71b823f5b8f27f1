import { expect, test } from "vitest";
import { checkPlan, lintRegistry } from "../../src/lint/index.ts";
import { contentSha } from "../../src/load/release.ts";
import { parseYaml } from "../../src/load/yaml.ts";
import { base, DRAFT, patches, RELEASE, released, world } from "../release/world.ts";
import { codesOf, redact } from "./support.ts";

const ACME = "tenants/acme/patches.yaml";
const FIRST = "registry/help/versions/1.0.0.yaml";
const cutting = (word, more, ref = "help@v1") => ({ base_prompt: ref, patches: [redact("tone", word, more)] });
const faults = async (w, options) =>
  (await lintRegistry(w.snapshot, options)).map(({ code, message }) =>
    `${code} ${/at ([\d.]+)\.\)/.exec(message)?.[1] ?? ""}`.trim(),
  );

test("patches must fit the draft, each version served, and the last known good", async () => {
  const w = await released();
  const second = w.release().versions.at(-1).version;
  expect(await faults(w)).toEqual([]);
  w.write({ [ACME]: cutting("curt") });
  expect(await faults(w)).toEqual(["redact-no-match 1.0.0"]);
  w.write({ [ACME]: cutting("kind") });
  expect(await faults(w)).toEqual(["redact-no-match"]);

  w.write({ [ACME]: patches("help@v1") });
  await w.shipTo("canary");
  w.write({ [ACME]: cutting("kind"), [DRAFT]: base() });
  expect(await faults(w)).toEqual([`redact-no-match ${second}`]);
});

test("after a promotion the way back still counts, and `versions` fits one file to both", async () => {
  const w = await released();
  await w.shipTo("default");
  w.write({ [ACME]: cutting("curt") });
  expect(await lintRegistry(w.snapshot)).toMatchObject([
    { hint: expect.stringContaining("1.0.0 is the last known good") },
  ]);
  w.write({ [ACME]: cutting("curt", { versions: ">1.0.0" }) });
  expect(await faults(w)).toEqual([]);
});

test("a tenant on a canary's allowlist must fit the default too", async () => {
  const w = await released();
  await w.shipTo("canary", { tenants: ["acme"] });
  w.write({ [ACME]: cutting("curt") });
  expect(await faults(w)).toEqual(["redact-no-match 1.0.0"]);
});

test("the way back from a new line is the line below, for a tenant that names none", async () => {
  const w = world();
  await w.publish();
  w.write({ "registry/help/v2.yaml": base("Be curt.") });
  await w.publish(undefined, { line: "v2" });
  await w.shipTo("default");
  w.write({ [ACME]: cutting("curt", {}, "help@v2") });
  expect(await faults(w)).toEqual([]);
  w.write({ [ACME]: cutting("curt", {}, "help") });
  expect(await faults(w)).toEqual(["redact-no-match 1.0.0"]);
});

test("an edited version is refused, also with a fresh hash", async () => {
  const w = await released();
  const before = w.snapshot;
  const edited = w.read(FIRST).replace("You help.", "You hinder.");
  w.write({ [FIRST]: edited });
  expect(await faults(w)).toEqual(["version-edited"]);
  const sha = contentSha(parseYaml(edited, FIRST).data);
  w.write({ [FIRST]: edited.replace(/content_sha: .*/, `content_sha: "${sha}"`) });
  expect(await faults(w, { earlier: async () => before })).toEqual(["version-edited"]);
});

test("a listed version must have its file", async () => {
  const w = await released();
  w.write({ [FIRST]: null });
  expect((await lintRegistry(w.snapshot))[0]).toMatchObject({ code: "unknown-version", file: RELEASE });
});

test("a new pin must be to a version being served, and an old one may stay", async () => {
  const w = await released();
  const second = w.release().versions.at(-1).version;
  const pin = async (version, more) =>
    codesOf(
      await checkPlan(w.snapshot, {
        writes: [{ path: ACME, text: JSON.stringify({ ...patches(`help@${version}`), ...more }) }],
      }),
    );
  expect(await pin(second)).toEqual(["pin-not-served"]);
  expect(await pin("1.0.0")).toEqual([]);
  expect(await pin("1.9.9")).toEqual(["unknown-version"]);
  w.write({ [ACME]: patches("help@1.0.0") });
  await w.shipTo("default");
  expect(await pin("1.0.0", { description: "Still pinned." })).toEqual([]);
});

test("a new rule does not hold a published file against anyone", async () => {
  const w = await released();
  w.write({
    "registry/help/features/voice.yaml": { patches: [] },
    "promptpatch.yaml": { lint: { patterns: [{ id: "mute", pattern: "speak" }] } },
  });
  expect(await faults(w)).toEqual([]);
});

test("a published feature that a tenant's patch breaks is an error", async () => {
  const w = await released();
  const locking = { section: "tone", op: "append", value: "Mine.", lock: true };
  w.write({
    "registry/help/features/voice.yaml": { patches: [] },
    [ACME]: { base_prompt: "help@v1", patches: [locking] },
  });
  expect(await faults(w)).toEqual(["locked-section 1.0.0"]);
});

test("a tenant's value that breaks only the version being served is an error", async () => {
  const declared = "tenant_variables: { seats: { type: integer, default: 1 } }\n";
  const w = await released({ [DRAFT]: base("{{ 10 // tenant.seats }}", declared) }, base("Ten.", declared));
  w.write({ "tenants/acme/tenant.yaml": { variables: { seats: 0 } } });
  expect(await lintRegistry(w.snapshot)).toMatchObject([{ code: "template-error", file: FIRST, tenant: "acme" }]);
});
