import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/project.ts";

test("the lock file ties no package to a registry's host", () => {
  const { packages } = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
  expect(Object.keys(packages)).toContain("node_modules/yaml");
  expect(Object.keys(packages).filter((name) => packages[name].resolved)).toEqual([]);
});
