import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseDocument } from "yaml";
import { folder, SHARED } from "../support/project.ts";

// Read as YAML, since JSON.parse would reorder number-like section ids.
const cases = parseDocument(readFileSync(join(SHARED, "spec-cases.json"), "utf8"))
  .toJS({ mapAsMap: true })
  .get("cases");

test("there are cases", () => expect(cases.length).toBeGreaterThanOrEqual(16));

test.each(cases.map((each) => [each.get("name"), each]))("%s", (_name, spec) => {
  const project = folder({
    "registry/p/v1.yaml": spec.get("base"),
    "tenants/t/patches.yaml": { base_prompt: "p@v1", patches: spec.get("patches") },
    "tenants/t/tenant.yaml": { variables: spec.get("tenant_variables") ?? {} },
  });
  expect(project.run(["resolve", "t", "--json"]).json()).toMatchObject(Object.fromEntries(spec.get("expect")));
});
