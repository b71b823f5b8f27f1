import { expect, test } from "vitest";
import { shownDiagnostic } from "../../src/server/access/visibility.ts";
import { assertPermitted } from "../../src/server/work/permit.ts";
import { snapshotOf } from "../support/project.ts";

// No route asks for these. They hold if one ever does.
const snapshot = snapshotOf({
  "registry/p/v1.yaml": { sections: { tone: { patchable: true, text: "Kind." } } },
  "registry/globex_p/v1.yaml": { extends: "p@v1", patches: [] },
});
const holder = (role, tenant) => ({ id: "", name: "", role, tenant });
const writing = (principal, path) => () =>
  assertPermitted(principal, snapshot, [{ path, after: Buffer.from("patches: []") }], {});

test.each([
  ["tenant-admin", "acme", "tenants/globex/p/patches.yaml"],
  ["platform-admin", "acme", "tenants/acme2/p/agents/a.yaml"],
  ["platform-admin", "acme", "tenants/acme/../globex/p/patches.yaml"],
  ["platform-admin", "acme", "registry/p/v1.yaml"],
  ["tenant-admin", "acme", "registry/p/features/f.yaml"],
  ["developer", undefined, "tenants/acme/p/patches.yaml"],
  ["developer", undefined, "registry/p/release.yaml"],
  ["platform-admin", undefined, "promptpatch.yaml"],
])("a plan of a %s bound to %s may not write %s", (role, tenant, path) => {
  expect(writing(holder(role, tenant), path)).toThrow("may not change those files");
});

test("a tenant's own files are permitted", () => {
  expect(writing(holder("tenant-admin", "acme"), "tenants/acme/p/patches.yaml")).not.toThrow();
});

test.each([
  { file: "tenants/globex/patches.yaml" },
  { file: "registry/globex_p/v1.yaml" },
  { file: "registry/p/features/f.yaml", tenant: "globex" },
  { file: "promptpatch.yaml" },
])("a bound token is not shown a finding in %j", (place) => {
  const finding = { code: "x", message: "globex", hint: "globex", excerpt: "globex", ...place };
  expect(JSON.stringify(shownDiagnostic(snapshot, holder("viewer", "acme"), finding))).not.toContain("globex");
  expect(shownDiagnostic(snapshot, { ...holder("viewer"), sensitive: true }, finding)).toEqual(finding);
});
