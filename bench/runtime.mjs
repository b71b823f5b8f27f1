// The library's speed and memory, on the built package.
import { execFileSync } from "node:child_process";
import { createServer } from "node:http";
import { LangfuseClient } from "@langfuse/client";
import { Dotprompt } from "dotprompt";
import { openRegistry } from "../dist/index.js";
import { compare, timeCalls } from "./support/measure.mjs";
import { BASE_PATH, baseYaml, generateRegistry, PROMPT, sharedRepo, tenantName, write } from "./support/registry.mjs";

const TENANTS = 1000;
const ROUNDS = 21;
const VALUES = { name: "Sam", order: "A-17", plan: "Premium", city: "Lisbon", channel: "chat" };
const tenants = Array.from({ length: TENANTS }, (_, index) => tenantName(index));
const us = (value) => `${value.toPrecision(3)} µs`;

/** The generated base, with one variable in each of five sections. */
function baseWithVariables() {
  const names = Object.keys(VALUES);
  const sections = ["role", "tone", "constraints", "footer", "safety_rules"];
  const text = sections.reduce(
    (yaml, id, index) => yaml.replace(`Rule 3 of ${id}:`, `Rule 3 of ${id}, for {{${names[index]}}}:`),
    baseYaml(),
  );
  return `${text}variables:\n${names.map((name) => `  ${name}: { type: string }\n`).join("")}`;
}

async function timeAwaited(count, action) {
  const start = performance.now();
  for (let index = 0; index < count; index++) await action(index);
  return ((performance.now() - start) * 1000) / count;
}

async function cachedResolve(report, registry) {
  const map = new Map(tenants.map((tenant) => [tenant, registry.resolve({ tenant, prompt: PROMPT })]));
  const [hit, bare] = await compare(
    ROUNDS,
    () => timeCalls(100_000, (index) => registry.resolve({ tenant: tenants[index % TENANTS], prompt: PROMPT })),
    () => timeCalls(100_000, (index) => map.get(tenants[index % TENANTS])),
  );
  report({ name: "cached resolve", value: hit, unit: " µs", atMost: 1, detail: "1,000 tenants in turn" });
  const detail = `${us(hit)} / ${us(bare)}`;
  report({ name: "cached resolve / Map look-up", value: hit / bare, unit: "x", atMost: 10, detail });

  const [miss] = await compare(ROUNDS, () => {
    registry.clearCache();
    return timeCalls(TENANTS, (index) => registry.resolve({ tenant: tenants[index], prompt: PROMPT }));
  });
  report({ name: "resolve on a miss", value: miss, unit: " µs", atMost: 100, detail: "three patches, and the hash" });
}

/** Langfuse's client, with its cache filled from a mock on loopback that is closed before anything is timed. */
async function warmLangfuse(textOf) {
  const server = createServer((request, response) => {
    const label = new URL(request.url, "http://localhost").searchParams.get("label");
    const prompt = { type: "text", name: PROMPT, version: 1, prompt: textOf(label), config: {}, labels: [], tags: [] };
    response.setHeader("content-type", "application/json").end(JSON.stringify(prompt));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const baseUrl = `http://127.0.0.1:${server.address().port}`;
  const client = new LangfuseClient({ baseUrl, publicKey: "mock", secretKey: "mock" });
  const get = (label) => client.prompt.get(PROMPT, { label, cacheTtlSeconds: 3600 });
  for (const tenant of tenants) await get(tenant);
  server.closeAllConnections();
  server.close();
  return get;
}

async function renderAgainstOthers(report, registry) {
  const resolve = (index) => registry.resolve({ tenant: tenants[index % TENANTS], prompt: PROMPT });
  const dotprompt = new Dotprompt();
  const compiled = await Promise.all(tenants.map((_, index) => dotprompt.compile(resolve(index).text)));
  const get = await warmLangfuse((tenant) => registry.resolve({ tenant, prompt: PROMPT }).text);
  const ours = (index) => resolve(index).render(VALUES).messages[0].content;
  const theirs = {
    "dotprompt's compiled render": async (index) =>
      (await compiled[index % TENANTS]({ input: VALUES })).messages[0].content[0].text,
    "@langfuse/client's cached get and compile": async (index) => (await get(tenants[index % TENANTS])).compile(VALUES),
  };
  for (const [name, render] of Object.entries(theirs)) {
    if ((await render(7)) !== ours(7) || !ours(7).includes("Lisbon")) throw new Error(`${name} gives other text.`);
  }
  const [own, ...others] = await compare(
    ROUNDS,
    () => timeCalls(20_000, ours),
    ...Object.values(theirs).map((render) => () => timeAwaited(2000, render)),
  );
  for (const [index, name] of Object.keys(theirs).entries()) {
    const detail = `${us(others[index])} / ${us(own)}, five variables`;
    report({ name: `${name} / resolve and render`, value: others[index] / own, unit: "x", atLeast: 5, detail });
  }
}

async function split(report, dir) {
  write(dir, `registry/${PROMPT}/features/terse.yaml`, "patches: [{ section: tone, op: append, value: Be terse. }]\n");
  const arms = "[{ name: a, weight: 50 }, { name: b, weight: 50, feature: terse }]";
  write(dir, `registry/${PROMPT}/release.yaml`, `experiments: [{ id: terse, state: running, arms: ${arms} }]\n`);
  const registry = await openRegistry({ dir });
  // Parsed from JSON, as a request's would be. 997 is prime, so each tenant meets both arms.
  const keys = JSON.parse(JSON.stringify(Array.from({ length: 997 }, () => crypto.randomUUID())));
  const resolve = (index, key) => registry.resolve({ tenant: tenants[index % TENANTS], prompt: PROMPT, key });
  if (new Set(keys.map((key) => resolve(0, key).arm)).size !== 2) throw new Error("The traffic is not split.");
  const [keyed, plain] = await compare(
    ROUNDS,
    () => timeCalls(100_000, (index) => resolve(index, keys[index % keys.length])),
    () => timeCalls(100_000, (index) => resolve(index, undefined)),
  );
  const detail = `${us(keyed)} with a UUID as key, ${us(plain)} with none`;
  report({ name: "a split adds to a cached resolve", value: keyed - plain, unit: " µs", atMost: 1, detail });
  await registry.close();
}

/** In a process of its own, and counting all of that process's heap. Sending a text makes V8 copy it out in full. */
function heap(report) {
  const program = `
    const { openRegistry } = await import(${JSON.stringify(new URL("../dist/index.js", import.meta.url))});
    const registry = await openRegistry({ dir: process.argv[1] });
    const heapAfter = (send) => {
      registry.clearCache();
      for (let index = 0; index < 10_000; index++) {
        const prompt = registry.resolve({ tenant: "tenant" + String(index).padStart(6, "0"), prompt: "${PROMPT}" });
        if (prompt.source !== "tenant") throw new Error("A tenant is missing.");
        JSON.stringify([send(prompt), prompt.traceAttributes]);
      }
      gc();
      return registry.stats().size === 10_000 ? process.memoryUsage().heapUsed / 1e6 : null;
    };
    const uses = [(prompt) => prompt.render().messages, (prompt) => prompt.messages, (prompt) => [prompt, prompt.render()]];
    console.log(JSON.stringify(uses.map(heapAfter)));`;
  const args = ["--expose-gc", "--input-type=module", "-e", program, sharedRepo(10_000)];
  const [rendered, resolved, both] = JSON.parse(execFileSync(process.execPath, args));
  if (!(rendered && resolved && both)) throw new Error("Not every tenant is cached.");
  const row = { name: "heap with 10,000 tenants", unit: " MB", atMost: 100 };
  report({ ...row, value: rendered, detail: "each cached, and its rendered messages sent" });
  report({ ...row, value: resolved, detail: "each cached, and its messages sent unrendered" });
  report({ ...row, atMost: undefined, value: both, detail: "every field of both results serialised" });
}

export default async function (report) {
  const dir = generateRegistry(TENANTS);
  write(dir, BASE_PATH, baseWithVariables());
  const registry = await openRegistry({ dir });
  await cachedResolve(report, registry);
  await renderAgainstOthers(report, registry);
  await registry.close();
  await split(report, dir);
  heap(report);
}
