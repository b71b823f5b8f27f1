import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { createSession } from "../../src/evals/index.ts";
import { startMockModel } from "../support/mock-model.ts";

const KEY = "sk-test-0123456789abcdef";
const ask = (input, more = {}) => ({
  model: { id: "small" },
  messages: [
    { role: "system", content: "Be brief." },
    { role: "user", content: input },
  ],
  ...more,
});
const tools = [{ name: "refund", description: "Refund an order", parameters: { type: "object" } }];
const failure = (status, error = { message: "scripted" }, headers = {}) => ({ status, headers, body: { error } });
const codes = async (promises) => (await Promise.allSettled(promises)).map(({ reason }) => reason?.code ?? "ok");
const many = (session, count) => Array.from({ length: count }, (_, index) => session.send("default", ask(`q${index}`)));

let mock: Awaited<ReturnType<typeof startMockModel>>;
let root: string;
const open = (provider = {}, options = {}) =>
  createSession({ root, env: { MODEL_KEY: KEY }, providers: { default: mock.provider(provider) }, ...options });
const cacheFiles = (dir) =>
  readdirSync(dir, { recursive: true })
    .filter((name) => name.endsWith(".json"))
    .map((name) => join(dir, name));

beforeEach(async () => {
  mock = await startMockModel(({ input }) => `echo ${input}`);
  root = mkdtempSync(join(process.env.TEST_SCRATCH, "session-"));
});
afterEach(() => mock.close());

describe("OpenAI-compatible", () => {
  test("sends no parameter that the user did not set", async () => {
    const reply = await open({ api_key_env: "MODEL_KEY" }).send("default", ask("hi", { tools: [] }));
    expect(reply).toMatchObject({ text: "echo hi", finish_reason: "stop", usage: { input_tokens: 100 } });
    expect(mock.requests[0].body).toEqual({ model: "small", messages: ask("hi").messages });
    expect(mock.requests[0].headers.authorization).toBe(`Bearer ${KEY}`);
  });

  test("sends the base's parameters, tools and schema, under the provider's overrides", async () => {
    mock.respond = () => ({ toolCalls: [{ name: "refund", arguments: { order: "A-17" } }] });
    const model = { id: "small", temperature: 0.2, seed: 1, stream: true };
    const session = open({ model: "local", parameters: { seed: null, top_p: 0.5 } });
    const reply = await session.send("default", ask("hi", { model, tools, outputSchema: { type: "object" } }));
    expect(reply.tool_calls).toEqual([{ name: "refund", arguments: { order: "A-17" } }]);
    expect(mock.requests[0].body).toEqual({
      model: "local",
      temperature: 0.2,
      top_p: 0.5,
      messages: ask("hi").messages,
      tools: [{ type: "function", function: tools[0] }],
      response_format: { type: "json_schema", json_schema: { name: "output", schema: { type: "object" } } },
    });
  });

  test("speaks Azure's dated API", async () => {
    const base_url = `${mock.url}/openai/deployments/support/`;
    await open({ base_url, api_version: "2024-10-21", api_key_env: "MODEL_KEY" }).send("default", ask("hi"));
    const [{ url, headers }] = mock.requests;
    expect(url).toBe("/openai/deployments/support/chat/completions?api-version=2024-10-21");
    expect([headers["api-key"], headers.authorization]).toEqual([KEY, undefined]);
  });

  test("keeps the vendor's usual key from another address", async () => {
    await open({}, { env: { OPENAI_API_KEY: KEY } }).send("default", ask("hi"));
    expect(JSON.stringify(mock.requests[0].headers)).not.toContain(KEY);
  });

  test.each([
    ["a page that is no answer", { status: 200, body: "<html>Sign in</html>" }, "provider-reply"],
    ["an error inside a 200", { status: 200, body: { error: { code: 400, message: "no" } } }, "provider-error"],
    ["a redirect", { status: 307, headers: { location: "/v1/chat/completions" } }, "provider-settings"],
    ["a 400", failure(400), "provider-error"],
    ["a reply that ran out of tokens before its first word", { text: "", finish: "length" }, "provider-reply"],
    ["an endless reply", { text: "x".repeat(9 * 1024 * 1024) }, "provider-reply"],
  ])("%s is an error, and is not tried again", async (_, response, code) => {
    mock.respond = () => response;
    await expect(open().send("default", ask("hi"))).rejects.toMatchObject({ code });
    expect(mock.requests).toHaveLength(1);
  });
});

describe("Anthropic", () => {
  test("puts the system text, tools and key where the API wants them", async () => {
    mock.respond = () => ({ text: "One moment.", toolCalls: [{ name: "refund", arguments: { order: 1 } }] });
    const reply = await open({ type: "anthropic", api_key_env: "MODEL_KEY" }).send("default", ask("hi", { tools }));
    expect(reply).toMatchObject({ text: "One moment.", finish_reason: "tool_calls", tool_calls: [{ name: "refund" }] });
    const [{ url, headers, body }] = mock.requests;
    expect([url, headers["x-api-key"], headers["anthropic-version"]]).toEqual(["/v1/messages", KEY, "2026-10-21"]);
    expect(body).toEqual({
      model: "small",
      max_tokens: 4096,
      system: "Be brief.",
      messages: [{ role: "user", content: "hi" }],
      tools: [{ name: "refund", description: "Refund an order", input_schema: { type: "object" } }],
    });
  });

  test("sends OpenAI's `stop`, which import writes, under its own name", async () => {
    await open({ type: "anthropic" }).send("default", ask("hi", { model: { id: "small", stop: "END" } }));
    expect(mock.requests[0].body.stop_sequences).toEqual(["END"]);
    expect(mock.requests[0].body).not.toHaveProperty("stop");
  });

  test("uses the version that takes a temperature where the base sets one", async () => {
    const request = {
      model: { id: "small", temperature: 0, max_tokens: 9 },
      messages: [{ role: "system", content: "Q?" }],
    };
    expect((await open({ type: "anthropic" }).send("default", request)).text).toBe("echo Q?");
    expect(mock.requests[0].headers["anthropic-version"]).toBe("2023-06-01");
    expect(mock.requests[0].body).toMatchObject({ temperature: 0, max_tokens: 9 });
  });
});

describe("failures", () => {
  test("a 429 is waited out for as long as Retry-After says, by the calls behind it too", async () => {
    const times = [];
    mock.respond = ({ count }) => {
      times.push(performance.now());
      return count === 1 ? failure(429, { code: "rate_limit_exceeded" }, { "retry-after": "1" }) : "fine";
    };
    const session = open({}, { concurrency: 1, maxCalls: 2 });
    expect(await codes(many(session, 2))).toEqual(["ok", "ok"]);
    expect(times[1] - times[0]).toBeGreaterThan(990);
  });

  test.each([[{ drop: true }], [failure(529)], [failure(503)]])("%j is tried again", async (first) => {
    mock.respond = ({ count }) => (count === 1 ? first : "fine");
    expect((await open().send("default", ask("hi"))).text).toBe("fine");
  });

  test.each([
    [failure(429, { type: "insufficient_quota", code: "credit_balance_exhausted" }), "quota-spent"],
    [
      failure(429, { type: "rate_limit_error", details: { error_code: "enforced_spend_limit_reached" } }),
      "quota-spent",
    ],
    [failure(400, { message: "Your credit balance is too low to access the API." }), "quota-spent"],
    [failure(402), "quota-spent"],
    [failure(429, {}, { "retry-after": "86400" }), "quota-spent"],
    [failure(401), "provider-key"],
  ])("%j stops the run", async (response, code) => {
    mock.respond = () => response;
    expect(await codes(many(open({}, { concurrency: 1 }), 20))).toEqual(Array(20).fill(code));
    expect(mock.requests).toHaveLength(1);
  });

  test("an outage stops the run after a few calls, but bad requests do not", async () => {
    mock.respond = () => failure(503);
    expect((await codes(many(open({ retries: 0 }, { concurrency: 1 }), 30))).at(-1)).toBe("provider-down");
    expect(mock.requests).toHaveLength(5);
    mock.respond = ({ input }) => (input === "q29" ? "fine" : failure(400));
    expect((await codes(many(open({}, { concurrency: 1 }), 30))).at(-1)).toBe("ok");
  });

  test("a call that hangs times out, and an interruption ends it", async () => {
    mock.respond = () => new Promise(() => {});
    expect(await codes(many(open({ timeout_seconds: 0.05, retries: 0 }), 1))).toEqual(["provider-timeout"]);
    expect(new Set(await codes(many(open({}, { signal: AbortSignal.timeout(50) }), 20)))).toEqual(
      new Set(["interrupted"]),
    );
  });

  test("a key that is not set is named, and nothing is sent", async () => {
    await expect(open({ api_key_env: "ABSENT" }).send("default", ask("hi"))).rejects.toThrow("ABSENT is not set");
    expect(mock.requests).toEqual([]);
  });

  test("a key is in no error, reply or cache file", async () => {
    const cacheDir = join(root, "cache");
    const session = open({ api_key_env: "MODEL_KEY" }, { cacheDir });
    mock.respond = ({ headers }) => ({
      text: headers.authorization,
      toolCalls: [{ name: "t", arguments: { [KEY]: KEY } }],
    });
    const reply = await session.send("default", ask("one"));
    mock.respond = () => failure(400, { message: `${"x".repeat(530)} ${KEY}` });
    const error = await session.send("default", ask("two")).catch((thrown) => thrown);
    expect(reply.text).toBe("Bearer [redacted]");
    expect(JSON.stringify([reply, error.message, readFileSync(cacheFiles(cacheDir)[0], "utf8")])).not.toContain("sk-t");
  });

  test("a short key is hidden in errors only, and other variables do not garble a reply", async () => {
    const session = open({ api_key_env: "MODEL_KEY" }, { env: { MODEL_KEY: "local", SORT_KEY: "customer1" } });
    expect((await session.send("default", ask("local customer1"))).text).toBe("echo local customer1");
    mock.respond = () => failure(400, { message: "key local" });
    await expect(session.send("default", ask("two"))).rejects.toThrow("key [redacted]");
  });
});

describe("calls", () => {
  test("never exceed the concurrency, and reach it", async () => {
    mock.respond = async () => {
      while (mock.mostActive < 3) await sleep(2);
      return sleep(10, "fine");
    };
    await Promise.all(many(open({}, { concurrency: 3 }), 12));
    expect(mock.mostActive).toBe(3);
  });

  test("identical requests are made once for each repeat number, under the cap", async () => {
    const session = open({}, { maxCalls: 2 });
    const sent = [0, 0, 1, 1, 2].map((repeat) => session.send("default", ask("hi"), repeat));
    expect(await codes(sent)).toEqual(["ok", "ok", "ok", "ok", "max-calls"]);
    expect(mock.requests).toHaveLength(2);
  });
});

describe("the cache", () => {
  test("is keyed by everything that is sent but the key", async () => {
    const cacheDir = join(root, "cache");
    const variants = [
      [{}, ask("hi")],
      [{}, ask("hi"), 1],
      [{}, ask("ho")],
      [{}, ask("hi", { model: { id: "small", temperature: 1 } })],
      [{}, ask("hi", { tools })],
      [{}, ask("hi", { outputSchema: { type: "object" } })],
      [{ model: "large" }, ask("hi")],
      [{ headers: { "x-route": "b" } }, ask("hi")],
      [{ base_url: `${mock.url}/other` }, ask("hi")],
      [{ type: "anthropic" }, ask("hi")],
    ];
    for (const extra of [{}, { api_key_env: "ABSENT" }]) {
      for (const [provider, request, repeat] of variants) {
        await open({ ...provider, ...extra }, { cacheDir }).send("default", request, repeat);
      }
      expect(mock.requests).toHaveLength(variants.length);
    }
  });

  test("holds no error, and is all that --offline uses", async () => {
    const cacheDir = join(root, "cache");
    mock.respond = ({ input }) => (input === "q0" ? "fine" : failure(400));
    await codes(many(open({}, { cacheDir }), 2));
    expect(await codes(many(open({}, { cacheDir, offline: true }), 2))).toEqual(["ok", "not-cached"]);
    expect(mock.requests).toHaveLength(2);
  });

  test.each([(text) => text.slice(0, 30), (text) => text.replace("echo", "ECHO"), () => "", () => "null"])(
    "rebuilds a damaged entry (%#)",
    async (damage) => {
      const cacheDir = join(root, "cache");
      await open({}, { cacheDir }).send("default", ask("hi"));
      const [file] = cacheFiles(cacheDir);
      writeFileSync(file, damage(readFileSync(file, "utf8")));
      for (const _ of [1, 2]) expect((await open({}, { cacheDir }).send("default", ask("hi"))).text).toBe("echo hi");
      expect(mock.requests).toHaveLength(2);
    },
  );

  test("that cannot be written costs one warning, not the run", async () => {
    writeFileSync(join(root, "file"), "");
    const warnings = [];
    const session = open({}, { cacheDir: join(root, "file", "cache"), onWarning: (text) => warnings.push(text) });
    expect(await codes(many(session, 3))).toEqual(["ok", "ok", "ok"]);
    expect(warnings).toHaveLength(1);
  });
});

describe("exec", () => {
  const agent = (source, provider = {}, options = {}) => {
    writeFileSync(
      join(root, "agent.cjs"),
      `const request = JSON.parse(require("fs").readFileSync(0, "utf8"));\n${source}`,
    );
    const providers = { default: { type: "exec", command: [process.execPath, "agent.cjs"], ...provider } };
    return createSession({ root, providers, env: { AGENT_TOKEN: KEY }, cacheDir: join(root, "cache"), ...options });
  };

  test("reads the request as JSON, and is told whose it is only on request", async () => {
    const request = ask("$(hi)", { tools, context: { tenant: "acme" } });
    const echo = "console.log(JSON.stringify(request))";
    const told = JSON.parse((await agent(echo).send("default", request)).text);
    expect(told).toEqual({ model: "small", parameters: {}, messages: request.messages, tools });
    expect((await agent(echo, { context: true }).send("default", request)).text).toContain('"tenant":"acme"}}');
  });

  test("is cached only by the files that it declares", async () => {
    const say = async (source, provider) => (await agent(source, provider).send("default", ask("hi"))).text;
    const pid = "console.log(process.pid)";
    expect(await say(pid)).not.toBe(await say(pid));
    const declared = { files: ["agent.cjs"] };
    expect(await say(pid, declared)).toBe(await say(pid, declared));
    expect(await say("console.log('new')", declared)).toBe("new");
    await expect(say(pid, { files: ["absent.py"] })).rejects.toThrow("absent.py");
  });

  test("reports tool calls with output: json", async () => {
    const source = "console.log(JSON.stringify({ tool_calls: [{ name: 'refund' }] }))";
    const reply = await agent(source, { output: "json" }).send("default", ask("hi"));
    expect(reply).toMatchObject({ text: "", tool_calls: [{ name: "refund", arguments: {} }] });
  });

  test.each([
    [
      "console.log('half'); console.error('bad', process.env.AGENT_TOKEN); process.exit(3)",
      {},
      "status 3: bad [redacted]",
    ],
    ["", {}, "printed no reply"],
    ["console.log('plain')", { output: "json" }, "must print"],
    ["setInterval(() => {}, 1000)", { timeout_seconds: 0.2 }, "no reply within"],
    ["", { command: ["./absent"] }, "cannot start"],
  ])("%j is an error", async (source, provider, message) => {
    await expect(agent(source, provider).send("default", ask("hi"))).rejects.toThrow(message);
  });
});
