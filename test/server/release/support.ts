import { expect } from "vitest";
import { base, DRAFT, patches, RELEASE, released } from "../../release/world.ts";
import { repo } from "../../support/project.ts";

export const ROLLOUT = "/prompts/help/rollout";
export const FEATURE_ARMS = [{ name: "control" }, { name: "spoken", feature: "voice" }];

/** A repository where 1.0.0 is the default, and 1.0.1 ("Be curt.") has been taken as far as `state`. */
export async function releasedRepo({ state, share, startedAt, files = {} } = {}) {
  const w = await released(files);
  if (startedAt) w.now = new Date(startedAt - 3000);
  if (state) await w.shipTo(state, share);
  const versions = ["1.0.0", "1.0.1"].map((version) => `registry/help/versions/${version}.yaml`);
  const paths = [RELEASE, "registry/help/features/voice.yaml", ...versions];
  return repo({
    ...Object.fromEntries(paths.map((path) => [path, w.read(path)])),
    [DRAFT]: base("Be curt."),
    "tenants/acme/patches.yaml": patches("help@v1"),
    "tenants/globex/patches.yaml": patches("help"),
    ...files,
  });
}

/** The body of an answer that must be a success. */
export async function ok(request) {
  const { status, text, body } = await request;
  expect(status, text).toBeLessThan(300);
  return body;
}

export async function refused(request) {
  const { status, body } = await request;
  return `${status} ${body.code}`;
}

/** 100 keys a side in each of the windows from `start` on, with the canary failing for this share of them. */
export function canaryOutcomes(start, windowMs, windows, failing) {
  return Array.from({ length: 200 * windows }, (_, index) => ({
    id: `${start}-${index}`,
    time: new Date(start + (Math.floor(index / 200) + 0.5) * windowMs).toISOString(),
    tenant: "acme",
    prompt: "help",
    version: index % 2 ? "1.0.1" : "1.0.0",
    key: `user-${index % 200}`,
    metric: "error",
    value: index % 2 === 1 && index % 200 < 200 * failing,
  }));
}

/** 200 keys an arm, of which 20% succeed on the control and 80% on the other. */
export function experimentOutcomes(experiment, tenant) {
  return Array.from({ length: 400 }, (_, index) => ({
    id: `${experiment}-${index}`,
    time: new Date(Date.UTC(2026, 0, 1, 0, index)).toISOString(),
    tenant,
    prompt: "help",
    version: "1.0.0",
    experiment,
    arm: index % 2 ? "spoken" : "control",
    key: `${tenant}-${index}`,
    metric: "success",
    value: index % 2 ? index % 10 > 1 : index % 10 === 0,
  }));
}
