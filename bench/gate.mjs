import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { bareNode, command, compare, ms, peakMemory } from "./support/measure.mjs";
import { BASE_PATH, baseYaml, patchesYaml, scratchFolder, sharedRepo, tenantName, write } from "./support/registry.mjs";

const TENANTS = 10_000;
const GATE = ["gate", "--base", "main"];

/** The time that `yaml` alone takes over the tenants' files, with no start-up and no reading counted. */
function parsing(dir) {
  const texts = readdirSync(join(dir, "tenants")).flatMap((name) =>
    ["patches.yaml", "evals.yaml"].map((file) => readFileSync(join(dir, "tenants", name, file), "utf8")),
  );
  return () => {
    const start = performance.now();
    for (const text of texts) parse(text);
    return performance.now() - start;
  };
}

export default async function (report) {
  const row = (name, ours, theirs, atMost) =>
    report({ name, value: ours / theirs, unit: "x", atMost, detail: `${ms(ours)} and ${ms(theirs)}` });

  const cwd = sharedRepo(TENANTS);
  write(cwd, BASE_PATH, baseYaml().replace("Rule 2 of tone", "The second rule of tone"));
  // An empty cache, so that the first run pays for filling it.
  const fresh = () => ({ cwd, env: { PROMPTPATCH_CACHE_DIR: scratchFolder() } });
  const [yaml, first, second] = await compare(3, parsing(cwd), () => command(GATE, fresh())(), command(GATE, { cwd }));
  row("`gate` on a base change over 10,000 tenants, to parsing their files once", first, yaml, 2);
  row("the same on a second run", second, yaml, 1);
  report({ name: "the first run's peak memory", value: peakMemory(GATE, fresh()), unit: " MB", atMost: 500 });

  write(cwd, BASE_PATH, baseYaml().replace("  tone:", "  voice:"));
  const name = "peak memory where the change breaks all 10,000";
  report({ name, value: peakMemory(GATE, { ...fresh(), status: 1 }), unit: " MB", atMost: 500 });

  sharedRepo(TENANTS);
  const tenant = tenantName(7);
  write(cwd, `tenants/${tenant}/patches.yaml`, patchesYaml(tenant).replace("Write in", "Reply in"));
  const [node, one] = await compare(21, bareNode, command(GATE, { cwd }));
  row("`gate` on one tenant's change among 10,000, to `node -e 0`", one, node, 4);
}
