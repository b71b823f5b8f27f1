import { spawnSync } from "node:child_process";
import { expect, onTestFinished, test, vi } from "vitest";
import { ROOT, repo } from "../support/project.ts";
import { bundled, experiment, FILES, opened } from "./support.ts";

const recordsIn = (project, name) =>
  project
    .read(`.promptpatch/${name}.jsonl`)
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

function reporting(options = {}) {
  const errors = [];
  const registry = bundled(FILES, { onError: (error) => errors.push(error), ...options });
  return { registry, errors, prompt: registry.resolve({ tenant: "acme" }) };
}

test("outcomes and inputs go to files outside git, with what was served", async () => {
  const project = repo({ ...FILES, "registry/support/release.yaml": experiment() });
  const { registry } = await opened({ dir: project.dir });
  const prompt = registry.resolve({ tenant: "acme", key: "u1", agent: "billing" });
  const variables = { order: "A-17" };
  registry.report(prompt.render(), {
    metric: "solved",
    value: true,
    key: "u1",
    id: "r1",
    time: "2026-01-01T01:00:00+01:00",
  });
  registry.recordInput(prompt, { variables, input: "Where?" });
  registry.recordInput(prompt, { variables, sampleRate: 0 });
  variables.order = "changed";
  await registry.flush();

  const shared = { tenant: "acme", prompt: "support", version: "v1" };
  const served = { arm: prompt.arm, experiment: "spoken", effective_sha: prompt.effectiveSha };
  expect(recordsIn(project, "outcomes")).toEqual([
    { id: "r1", time: "2026-01-01T00:00:00.000Z", ...shared, ...served, key: "u1", metric: "solved", value: 1 },
  ]);
  expect(recordsIn(project, "inputs")).toMatchObject([
    { ...shared, agent: "billing", variables: { order: "A-17" }, input: "Where?" },
  ]);
  expect(project.git("status", "--porcelain")).toBe("");
});

test("an experiment's outcome with no key is stored, with a warning that it will not count", async () => {
  const errors = [];
  const sent = [];
  const options = { onError: (error) => errors.push(error), onOutcomes: (batch) => void sent.push(...batch) };
  const registry = bundled({ ...FILES, "registry/support/release.yaml": experiment() }, options);
  registry.report(registry.resolve({ tenant: "acme", key: "u1" }), { metric: "solved", value: 1 });
  await registry.flush();
  expect([sent.length, errors.map(({ code }) => code)]).toEqual([1, ["report-without-key"]]);
});

test.each(["", "process.exit(3);", "throw new Error();"])(
  "what is queued is written when the process ends: %j",
  (ending) => {
    const project = repo(FILES);
    const program = `import { openRegistry } from "promptpatch";
    const registry = await openRegistry({ dir: process.argv[1] });
    for (let value = 0; value < 1200; value++) registry.report(registry.resolve(), { metric: "m", value });
    ${ending}`;
    spawnSync(process.execPath, ["--input-type=module", "-e", program, project.dir], { cwd: ROOT });
    expect(recordsIn(project, "outcomes").map(({ value }) => value)).toEqual([...Array(1200).keys()]);
  },
);

test("a batch that fails is offered again with the same ids, with no call to flush", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const onOutcomes = vi.fn().mockRejectedValueOnce(new Error("Down."));
  const { registry, prompt, errors } = reporting({ onOutcomes });
  for (let value = 0; value < 600; value++) registry.report(prompt, { metric: "m", value });
  expect(onOutcomes).not.toHaveBeenCalled();
  await vi.runAllTimersAsync();
  const [failed, ...sent] = onOutcomes.mock.calls.map(([batch]) => batch);
  expect(sent.map(({ length }) => length)).toEqual([500, 100]);
  expect(sent[0]).toEqual(failed);
  expect(errors).toMatchObject([{ code: "report-failed", message: expect.stringContaining("Down.") }]);
});

test("the queue is bounded, and says how many it dropped", async () => {
  let delivered = 0;
  const onInputs = ({ length }) => {
    delivered += length;
  };
  const { registry, prompt, errors } = reporting({ onInputs });
  for (let count = 0; count < 200; count++) registry.recordInput(prompt, { input: "x".repeat(200_000) });
  await registry.close();
  expect(delivered).toBe(167);
  expect(errors.at(-1)).toMatchObject({ code: "reports-dropped", message: expect.stringContaining("33 were dropped") });
});

const circular = { self: {} };
circular.self = circular;

test.each([
  ["report", { metric: "m", value: Number.NaN }],
  ["report", { metric: "m", value: "1" }],
  ["report", { metric: "m", value: 1, time: new Date("never") }],
  ["report", undefined],
  ["recordInput", { variables: circular }],
  ["recordInput", { input: "x".repeat(300_000) }],
  ["recordInput", { sampleRate: 5 }],
])("a bad record (%s, %#) is reported once, and never thrown or sent", async (method, given) => {
  const send = vi.fn();
  const { registry, prompt, errors } = reporting({ onOutcomes: send, onInputs: send });
  for (let count = 0; count < 2; count++) registry[method](prompt, given);
  await registry.flush();
  expect(send).not.toHaveBeenCalled();
  expect(errors).toMatchObject([{ code: "invalid-report" }]);
});

test("a bundle with nowhere to report says so", () => {
  const { registry, prompt, errors } = reporting();
  registry.report(prompt, { metric: "m", value: 1 });
  expect(errors).toMatchObject([{ code: "no-report-sink" }]);
});
