import { expect, test } from "vitest";
import { append, BASE, PATCH_PATH, patchFile } from "../../support/samples.ts";
import { acme, agent, audit, baseWith, codesOf, feature, redact, replace, SETTINGS } from "../support.ts";

const CASES = { tests: [{ assert: [{ type: "contains", value: "help", target: "prompt" }] }] };
const RULE = "Always check the order number first.";
const BASE_FILE = baseWith({ role: { text: `You help.\n- ${RULE}` } });
const found = (files) => audit({ ...BASE_FILE, "tenants/acme/evals.yaml": CASES, ...files });

test.each([
  ["a sound file", acme(append("tone", "Be formal."), append("rules", "Quote it.")), []],
  ["a replace with the same text", acme(replace("tone", "Be brief.")), ["patch-changes-nothing"]],
  ["the same with a lock", acme(replace("tone", "brief", { find: "brief", lock: true })), []],
  [
    "patches that cancel out",
    acme(append("tone", "Extra."), redact("tone", "Extra.")),
    ["patch-overwritten", "patch-changes-nothing"],
  ],
  ["an overwritten patch", acme(append("tone", "A."), replace("tone", "B.")), ["patch-overwritten"]],
  [
    "a line said twice",
    acme(append("tone", "Say hello."), append("tone", "- say  hello")),
    ["patches-mergeable", "patch-repeated"],
  ],
  [
    "an agent that repeats its tenant",
    { ...acme(append("tone", "Hi.")), [agent("a")]: { patches: [append("tone", "Hi.")] } },
    ["patch-repeated"],
  ],
  ["a rule of the base in another section", acme(append("rules", RULE)), ["patch-repeats-base"]],
  ["a line that was moved", acme(redact("tone", "Be brief."), append("tone", "First.\nBe brief.")), []],
  ["a copy of the section", acme(replace("tone", "Be brief.\nAnd formal.")), ["patch-repeats-base"]],
  ["a stale replace", acme(replace("tone", "Calm.", { based_on: "0123456789ab" })), ["stale-patch"]],
  ["a dead range", acme(append("tone", "A.", { versions: "<1" })), ["patch-never-applies"]],
  [
    "a feature that overwrites",
    { ...acme(append("tone", "A.")), [feature("f")]: { patches: [replace("tone", "B.")] } },
    ["layer-overwrites"],
  ],
  [
    "a feature that does nothing",
    { ...acme(), [feature("f")]: { patches: [replace("tone", "Be brief.")] } },
    ["patch-changes-nothing"],
  ],
  [
    "a variant that repeats the base",
    { ...acme(), "registry/b/v1.yaml": { extends: "support@v1", patches: [append("rules", RULE)] } },
    ["patch-repeats-base"],
  ],
  ["an old line", { ...acme(), "registry/support/v2.yaml": BASE }, ["old-pin"]],
  ["a line that is only a draft", { ...acme(), "registry/support/v2.yaml": { ...BASE, status: "draft" } }, []],
  ["no cases", { ...acme(), "tenants/acme/evals.yaml": { tests: [] } }, ["no-evals"]],
  ["a fault that stops the audit", acme(append("role", "A.")), ["locked-section"]],
])("%s", async (_name, files, codes) => {
  expect(codesOf(await found(files))).toEqual(codes);
});

test("forks in disguise, by count and by share; an open fork is none", async () => {
  const patches = [replace("tone", "Calm."), append("rules", "More.")];
  const under = (limits, file = patchFile(patches)) => found({ [PATCH_PATH]: file, [SETTINGS]: { audit: limits } });
  expect(await under({ max_patches: 2, min_inherited: 0.8 })).toEqual([]);
  expect(await under({ max_patches: 1 })).toMatchObject([
    { code: "fork-in-disguise", message: expect.stringContaining("2 patches") },
  ]);
  expect(await under({ min_inherited: 0.9 })).toMatchObject([{ message: expect.stringContaining("inherits 87%") }]);
  const fork = { ...patchFile([replace("tone", "Be brief.")]), forked_from: { version: "v1", base_sha: "x" } };
  expect(await under({ min_inherited: 1 }, fork)).toEqual([]);
});

test("the same patch in many tenants is told once, with their names", async () => {
  const tenants = (...names) =>
    Object.fromEntries(names.map((name) => [`tenants/${name}/patches.yaml`, patchFile([append("tone", "Hi.")])]));
  const shared = async (files) => (await audit(files)).filter(({ code }) => code === "patch-shared");
  expect(await shared(tenants("a", "b"))).toEqual([]);
  expect(await shared(tenants("a", "b", "c"))).toMatchObject([
    { severity: "info", message: expect.stringContaining("a, b, c") },
  ]);
});
