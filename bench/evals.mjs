import { execFile } from "node:child_process";
import { createServer } from "node:http";
import { promisify } from "node:util";
import { BIN, ms } from "./support/measure.mjs";
import { generateRegistry, PROMPT, write } from "./support/registry.mjs";

const DELAY_MS = 50;
const TENANTS = 200;
const CASES = 5;

/** Answers each call after DELAY_MS, and notes when the first came and the last went. */
async function startMock() {
  const seen = { calls: 0, first: 0, last: 0 };
  const answer = JSON.stringify({ choices: [{ message: { content: "A scripted reply." }, finish_reason: "stop" }] });
  const server = createServer((request, response) => {
    if (seen.calls++ === 0) seen.first = performance.now();
    request.resume();
    setTimeout(() => {
      response.end(answer);
      seen.last = performance.now();
    }, DELAY_MS);
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  return { seen, url: `http://127.0.0.1:${server.address().port}/v1`, close: () => server.close() };
}

export default async function (report) {
  const mock = await startMock();
  const cwd = generateRegistry(TENANTS);
  const tests = Array.from({ length: CASES }, (_, n) => ({
    input: `Question ${n}`,
    assert: [{ type: "contains", value: "reply" }],
  }));
  write(cwd, `registry/${PROMPT}/evals.yaml`, JSON.stringify({ tests }));
  write(cwd, "promptpatch.yaml", JSON.stringify({ providers: { default: { type: "openai", base_url: mock.url } } }));

  // Rejects unless every case passes.
  const run = async (...args) => {
    mock.seen.calls = 0;
    const start = performance.now();
    await promisify(execFile)(process.execPath, [BIN, "eval", ...args], { cwd });
    return { ...mock.seen, elapsed: performance.now() - start };
  };

  try {
    const concurrency = 8;
    const { calls, first, last, elapsed } = await run("--concurrency", String(concurrency));
    const ideal = (calls * DELAY_MS) / concurrency;
    report({
      name: `eval throughput at concurrency ${concurrency}, against a mock that answers in ${DELAY_MS} ms`,
      value: (100 * ideal) / elapsed,
      unit: "%",
      atLeast: 90,
      detail: `${calls} calls: ${ms(ideal)} at best, ${ms(elapsed)} for the whole command, ${ms(last - first)} from first call to last`,
    });
    const again = await run();
    report({ name: "calls made by the same eval run again", value: again.calls, atMost: 0, detail: ms(again.elapsed) });
  } finally {
    mock.close();
  }
}
