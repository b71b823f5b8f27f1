import { bareNode, command, compare, ms } from "./support/measure.mjs";
import { git, patchesYaml, sharedRepo, tenantName, write } from "./support/registry.mjs";

export default async function (report) {
  const ratio = (name, ours, other, atMost) =>
    report({ name, value: ours / other, unit: "x", atMost, detail: `${ms(ours)} and ${ms(other)}` });

  const cwd = sharedRepo(10_000);
  const path = `tenants/${tenantName(7)}/patches.yaml`;
  const stage = (text) => {
    write(cwd, path, text);
    git(cwd, "add", path);
  };
  // A run that saw nothing staged would be quick too, so it must first refuse a bad patch.
  stage(patchesYaml(tenantName(7)).replace("section: tone", "section: role"));
  command(["lint", "--staged"], { cwd, status: 1 })();
  stage(patchesYaml(tenantName(7)).replace("house style", "new style"));
  const [node, staged] = await compare(21, bareNode, command(["lint", "--staged"], { cwd }));
  ratio("`lint --staged` of one patch file among 10,000 tenants, to `node -e 0`", staged, node, 3);

  const cold = (name, tenants) => command([name], { cwd: sharedRepo(tenants), cold: true });
  const [lintFew, lintMany, auditFew, auditMany] = await compare(
    3,
    cold("lint", 1000),
    cold("lint", 10_000),
    cold("audit", 1000),
    cold("audit", 10_000),
  );
  ratio("`lint`, 10,000 tenants to 1,000", lintMany, lintFew);
  ratio("`audit`, 10,000 tenants to 1,000", auditMany, auditFew, 11);
  ratio("`audit` of 10,000 tenants, to `lint`", auditMany, lintMany, 5);
}
