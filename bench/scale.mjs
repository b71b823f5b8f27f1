// What grows with the number of tenants. It takes many minutes: `npm run bench -- scale`.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { BIN } from "./support/measure.mjs";
import {
  BASE_PATH,
  baseYaml,
  git,
  patchesYaml,
  scratchFolder,
  sharedRepo,
  tenantName,
  write,
} from "./support/registry.mjs";

const PEAK = fileURLToPath(new URL("support/peak-memory.cjs", import.meta.url));
const ONE = tenantName(7);

const editTenant = (dir) =>
  write(dir, `tenants/${ONE}/patches.yaml`, `${patchesYaml(ONE)}    reason: Asked for.\n`.replace("team", "crew"));
const editBase = (dir) => write(dir, BASE_PATH, baseYaml().replace("Rule 1 of role", "First rule of role"));
const stageTenant = (dir) => {
  editTenant(dir);
  git(dir, "add", "-u");
};

const JOBS = [
  ["`resolve` of one tenant", ["resolve", ONE]],
  ["`lint --staged`, one tenant", ["lint", "--staged"], stageTenant],
  ["`gate`, one tenant's change", ["gate", "--base", "HEAD"], editTenant],
  ["`resolve --all`", ["resolve", "--all"]],
  ["`lint`", ["lint"]],
  ["`build`", ["build", "-o", "bundle.json"]],
  ["`gate`, a base change", ["gate", "--base", "HEAD"], editBase],
];

/** One run with an empty cache, as in CI. Running out of memory is a result here, not a fault of the benchmark. */
function runOnce(args, cwd) {
  const env = { ...process.env, PROMPTPATCH_CACHE_DIR: scratchFolder() };
  const start = performance.now();
  const { status, signal, output } = spawnSync(process.execPath, ["-r", PEAK, BIN, ...args], {
    cwd,
    env,
    stdio: ["ignore", "ignore", "ignore", "pipe"],
  });
  const seconds = (performance.now() - start) / 1000;
  const text = `${seconds.toPrecision(3)} s, ${(Number(output[3]) / 1024).toFixed(0)} MB`;
  return { seconds, text, failure: status === 0 ? undefined : `ended with ${signal ?? status}` };
}

export default function (report) {
  for (const [job, args, prepare] of JOBS) {
    const [small, large] = [10_000, 100_000].map((tenants) => {
      const dir = sharedRepo(tenants);
      prepare?.(dir);
      return runOnce(args, dir);
    });
    const name = `${job}, 100,000 tenants to 10,000`;
    const failure = small.failure ?? large.failure;
    if (failure) report({ name, skipped: failure });
    else report({ name, value: large.seconds / small.seconds, unit: "x", detail: `${large.text} and ${small.text}` });
  }
}
