import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { startMockModel, verdict } from "../support/mock-model.ts";
import { folder, SHARED } from "../support/project.ts";
import { registry } from "./support.ts";

const CORPUS = join(SHARED, "corpus/promptfoo");
const mock = await startMockModel(({ judging }) => (judging ? verdict(true) : "A scripted reply."));
afterAll(() => mock.close());

/** For each file: how many of its cases run, and what each refusal names. */
const EXPECTED = {
  "promptfoo-adaline-multi-provider.yaml": [1, []],
  "promptfoo-bedrock-nova-tool.yaml": [4, []],
  "promptfoo-cloudflare-ai-chat.yaml": [2, []],
  "promptfoo-dbrx-benchmark.yaml": [5, ['"similar"']],
  "promptfoo-gemma-vs-mistral.yaml": [14, ["no assertion"]],
  "promptfoo-json-output.yaml": [0, ['"javascript"', '"javascript"']],
  "promptfoo-self-grading-tests.csv": [10, []],
  "promptfoo-simple-test-tests.csv": [1, ['"fn"', '"fn"']],
  "promptfoo-simple-test.yaml": [4, [/"javascript".*"python".*"similar"/]],
  "promptfoo-summarization.yaml": [0, ['"javascript"']],
};

test.each(readdirSync(CORPUS))("each case of %s runs, or is refused by name", async (name) => {
  const [ran, refusals] = EXPECTED[name];
  mock.requests.length = 0;
  const project = folder(registry({ "promptpatch.yaml": { providers: { default: mock.provider() } } }));
  const { results } = (await project.runAsync(["eval", "acme", "--tests", join(CORPUS, name), "--json"])).json();
  expect(results.filter(({ status }) => status === "passed" || status === "failed")).toHaveLength(ran);
  expect(results.flatMap(({ error }) => error?.message ?? [])).toEqual(
    refusals.map((words) => expect.stringMatching(words)),
  );
  // Each case's own question reached the model.
  expect(new Set(mock.requests.flatMap(({ judging, input }) => (judging ? [] : (input ?? [])))).size).toBe(ran);
});
