import { spawnSync } from "node:child_process";
import { stringify } from "yaml";
import { bareNode, command, compare, ms, peakMemory, timeProgram } from "./support/measure.mjs";
import { SECTIONS, scratchFolder, sectionText, sharedRepo, tenantName, write } from "./support/registry.mjs";

/** The same job for kustomize: a ConfigMap of the seven sections, and an overlay of three patches a tenant. */
function overlays(count) {
  const dir = scratchFolder();
  const data = Object.fromEntries(SECTIONS.map((id) => [id, sectionText(id)]));
  write(
    dir,
    "base/prompt.yaml",
    stringify({ apiVersion: "v1", kind: "ConfigMap", metadata: { name: "support" }, data }),
  );
  write(dir, "base/kustomization.yaml", stringify({ resources: ["prompt.yaml"] }));
  const names = Array.from({ length: count }, (_, index) => tenantName(index));
  for (const name of names) {
    const operations = ["tone", "banned_phrases", "signoff"].map((id) => ({
      op: "replace",
      path: `/data/${id}`,
      value: `The ${id} of ${name}.`,
    }));
    const patches = [{ target: { kind: "ConfigMap" }, patch: stringify(operations) }];
    write(dir, `${name}/kustomization.yaml`, stringify({ resources: ["../base"], nameSuffix: `-${name}`, patches }));
  }
  write(dir, "kustomization.yaml", stringify({ resources: names }));
  return dir;
}

export default async function (report) {
  for (const tenants of [10, 10_000]) {
    const [node, ours] = await compare(21, bareNode, command(["resolve", tenantName(7)], { cwd: sharedRepo(tenants) }));
    const name = `\`resolve\` of one tenant among ${tenants.toLocaleString("en")}, to \`node -e 0\``;
    report({ name, value: ours / node, unit: "x", atMost: 2, detail: `${ms(ours)} and ${ms(node)}` });
  }

  const all = (tenants, cold) => command(["resolve", "--all"], { cwd: sharedRepo(tenants), cold });
  const names = ["`resolve --all` of 1,000 tenants, speed-up over kustomize", "the same on a second run"];
  if (spawnSync("kubectl", ["kustomize", "--help"]).status === 0) {
    const dir = overlays(1000);
    const [theirs, ...ours] = await compare(
      5,
      () => timeProgram("kubectl", ["kustomize", dir]),
      all(1000, true),
      all(1000),
    );
    for (const [index, atLeast] of [5, 10].entries()) {
      report({
        name: names[index],
        value: theirs / ours[index],
        unit: "x",
        atLeast,
        detail: `${ms(ours[index])} and ${ms(theirs)}`,
      });
    }
  } else for (const name of names) report({ name, skipped: "kubectl is not installed" });

  const [few, many] = await compare(3, all(1000, true), all(10_000, true));
  report({
    name: "`resolve --all`, 10,000 tenants to 1,000",
    value: many / few,
    unit: "x",
    atMost: 11,
    detail: `${ms(many)} and ${ms(few)}`,
  });
  const peak = peakMemory(["resolve", "--all"], {
    cwd: sharedRepo(10_000),
    env: { PROMPTPATCH_CACHE_DIR: scratchFolder() },
  });
  report({ name: "`resolve --all` of 10,000 tenants, peak memory", value: peak, unit: " MB", atMost: 300 });
}
