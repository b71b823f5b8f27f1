/** The example registry with something in every view: a notice, a fork, a canary and an experiment. */
import { expect } from "vitest";
import { exampleRepo } from "../support/project.ts";
import { BASE, PROMPT } from "./browser.ts";

let lastId = 0;

/** Made-up outcomes, each under a key of its own, of which exactly `rate` are 1. */
export function outcomes(count, rate, fields) {
  return Array.from({ length: count }, (_, index) => {
    const id = `o${++lastId}`;
    return {
      id,
      key: id,
      prompt: PROMPT,
      time: new Date().toISOString(),
      value: Number(index < Math.round(rate * count)),
      ...fields,
    };
  });
}

export async function report(client, all) {
  for (let start = 0; start < all.length; start += 500) {
    const { body } = await client.post("/outcomes", { outcomes: all.slice(start, start + 500) });
    expect(body.rejected).toEqual([]);
  }
}

const HOUR = 3_600_000;

export function busyRepo() {
  const project = exampleRepo();
  const run = (...args) => {
    const result = project.run([...args, "--commit"]);
    expect(result.status, result.output).toBe(0);
  };
  project
    .write({ "promptpatch.yaml": { rollout: { canary: { window: "1h", steps: [10, 50] } } } })
    .commit("Set the canary's steps");
  run("fork", "globex");
  project.edit(BASE, "End by asking", "Thank the customer, and end by asking").commit("Thank customers at the end");
  project
    .edit("tenants/acme/patches.yaml", "- no worries", "- no worries\n      - to be honest")
    .commit("Ban another phrase");
  run("publish", PROMPT);
  project.edit(BASE, "120 words", "90 words").commit("Ask for shorter replies");
  run("publish", PROMPT, "--changelog", "Shorter replies.");
  for (const to of ["staged", "shadow", "canary"]) run("rollout", "advance", "--to", to);
  // The canary needs windows that have ended.
  const path = `registry/${PROMPT}/release.yaml`;
  const since = Date.now() - 8.5 * HOUR;
  project
    .write({ [path]: project.read(path).replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, new Date(since).toISOString()) })
    .commit("Backdate the release");
  return { project, since };
}

export async function addTraffic(admin, since) {
  const canary = [0.03, 0.04, 0.02, 0.05, 0.14, 0.04, 0.03, 0.03].flatMap((rate, hour) => {
    const shared = { metric: "error", time: new Date(since + (hour + 0.5) * HOUR).toISOString() };
    return [
      ...outcomes(400, 0.03 + 0.005 * (hour % 3), { ...shared, version: "23.0.0" }),
      ...outcomes(120, rate, { ...shared, version: "23.0.1" }),
    ];
  });
  const arms = [{ name: "control" }, { name: "voice", feature: "voice" }];
  const experiment = { id: "spoken-replies", description: "Do replies written for speech resolve more calls?", arms };
  expect((await admin.post(`/prompts/${PROMPT}/experiments`, experiment)).body).toMatchObject({ ok: true });
  expect((await admin.post("/experiments/spoken-replies/start", {})).body).toMatchObject({ ok: true });
  const shared = { experiment: experiment.id, version: "23.0.0", metric: "success" };
  await report(admin, [
    ...canary,
    ...outcomes(900, 0.61, { ...shared, arm: "control" }),
    ...outcomes(880, 0.72, { ...shared, arm: "voice" }),
  ]);
}

/** Every view's address, with something that is on it once it has loaded. */
export function viewsOf(sha) {
  return {
    overview: ["#/tenants", ".map"],
    editor: ["#/tenants/acme", ".preview-foot code"],
    notices: ["#/tenants/acme/notices", ".diff"],
    "no-notices": ["#/tenants/initech/notices", ".blank"],
    history: ["#/tenants/acme/history", "section.stack.tight .diff"],
    prompts: ["#/prompts", ".table"],
    base: [`#/prompts/${PROMPT}`, ".preview-foot code"],
    features: [`#/prompts/${PROMPT}/features`, ".preview-foot code"],
    rollout: [`#/prompts/${PROMPT}/rollout`, ".chart .limit"],
    "base-history": [`#/prompts/${PROMPT}/history`, ".history .finding"],
    experiments: ["#/experiments", ".table"],
    experiment: ["#/experiments/spoken-replies", ".chart .band"],
    lookup: [`#/lookup/${sha}`, ".ran"],
    audit: ["#/audit", ".table"],
    missing: ["#/nowhere", ".blank"],
  };
}
