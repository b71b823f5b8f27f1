import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openParseCache } from "../../src/load/parse-cache.ts";
import { folder, repo, scratchFolder } from "../support/project.ts";
import { append, BASE, BASE_PATH, patchFile } from "../support/samples.ts";

test("the cache changes no result, whether it is fresh, stale or damaged", () => {
  const tenants = Array.from({ length: 90 }, (_, n) => [
    `tenants/t${n}/patches.yaml`,
    patchFile([append("tone", `Own ${n}.`)]),
  ]);
  const project = folder({
    [BASE_PATH]: BASE,
    ...Object.fromEntries(tenants),
    "tenants/t88/patches.yaml": "patchs: []",
  });
  const cache = scratchFolder();
  const run = (dir) => project.run(["resolve", "--all", "--json"], { env: { PROMPTPATCH_CACHE_DIR: dir } }).output;
  const uncached = run("");
  expect([run(cache), run(cache)]).toEqual([uncached, uncached]);

  const file = join(cache, "parsed", readdirSync(join(cache, "parsed"))[0]);
  const sound = readFileSync(file, "utf8");
  expect(sound).toContain("Own 77.");
  for (const damaged of [sound.replace("Own 77.", "Own 78."), sound.slice(0, 5000), ""]) {
    writeFileSync(file, damaged);
    expect(run(cache)).toBe(uncached);
    expect(readFileSync(file, "utf8")).toBe(sound);
  }
  project.edit("tenants/t77/patches.yaml", "Own 77.", "New 77.");
  expect(run(cache)).toContain("New 77.");
});

test("git's id for a file finds only what was parsed from the bytes with that id", () => {
  const cache = openParseCache(scratchFolder());
  const project = repo({ "a.yaml": "one\n", "b.yaml": "two\n" });
  const recall = (path, file) => cache.recall({ idOf: () => project.git("rev-parse", `HEAD:${file}`) }, path)?.value;
  cache.remember("a.yaml", Buffer.from("one\n"), () => ({ value: "parsed" }));
  expect([recall("a.yaml", "a.yaml"), recall("a.yaml", "b.yaml"), recall("b.yaml", "a.yaml")]).toEqual([
    "parsed",
    undefined,
    undefined,
  ]);
});
