import { symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scopeOf } from "../../src/diff/scope.ts";
import { sidesOf } from "../../src/diff/worktree.ts";
import { openSnapshot } from "../../src/load/snapshot.ts";
import { commitSource } from "../../src/source/commit.ts";
import { folderSource } from "../../src/source/folder.ts";
import { filesUnder } from "../../src/source/source.ts";
import { AGENT, FILES, toned } from "../gate/support.ts";
import { repo } from "../support/project.ts";
import { BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";

const EDIT = { [PATCH_PATH]: patchFile([]) };
const NEW = "tenants/globex/agents/new.yaml";
const sides = (project) => sidesOf({ top: project.dir, prefix: "" }, folderSource(project.dir), "main");
const contents = (source) =>
  filesUnder(source, "tenants")
    .sort()
    .map((path) => [path, String(source.read(path))]);

test.each([
  ["an edit", (p) => p.write(EDIT), [PATCH_PATH]],
  ["a staged edit that was undone in the work tree", (p) => [p.write(EDIT).git("add", "-A"), p.write(FILES)], []],
  ["a committed edit", (p) => [p.git("checkout", "-qb", "change"), p.write(EDIT).commit()], [PATCH_PATH]],
  ["a touch", (p) => utimesSync(join(p.dir, PATCH_PATH), 1, 1), []],
  ["a deletion", (p) => p.write({ [AGENT]: null }), [AGENT]],
  ["an untracked file", (p) => p.write({ [NEW]: "patches: []\n" }), [NEW]],
  ["an ignored file", (p) => p.write({ ".gitignore": "new.yaml\n", [NEW]: "patches: []\n" }), [NEW]],
  ["a file dropped from the index alone", (p) => p.git("rm", "-q", "--cached", PATCH_PATH), []],
  [
    "an edit that git assumes away",
    (p) => [p.git("update-index", "--assume-unchanged", PATCH_PATH), p.write(EDIT)],
    [PATCH_PATH],
  ],
  [
    "an edit that git skips",
    (p) => [p.git("update-index", "--skip-worktree", PATCH_PATH), p.write(EDIT)],
    [PATCH_PATH],
  ],
  [
    "a link in a file's place",
    (p) => [p.write({ [AGENT]: null }), symlinkSync("../patches.yaml", join(p.dir, AGENT))],
    [AGENT],
  ],
  [
    "a repository inside",
    (p) => [p.git("init", "-q", "tenants/new"), p.write({ "tenants/new/patches.yaml": "{}" })],
    expect.arrayContaining(["tenants/new/patches.yaml"]),
  ],
  [
    "a new link",
    (p) => symlinkSync("patches.yaml", join(p.dir, "tenants/globex/evals.yaml")),
    ["tenants/globex/evals.yaml"],
  ],
  ["a file elsewhere", (p) => p.write({ "notes.txt": "Hi" }), []],
])("%s is seen for what it is, alone and with a base's edit", async (_, change, expected) => {
  const project = repo(FILES);
  change(project);
  const changed = ({ before, after, paths }) => scopeOf(openSnapshot(before), openSnapshot(after), paths).paths;
  expect(changed(await sides(project))).toEqual(expected);

  const both = await sides(project.write(toned("Be long.")));
  expect(changed(both).filter((path) => path !== BASE_PATH)).toEqual(expected);
  expect(contents(both.before)).toEqual(contents(await commitSource({ top: project.dir, prefix: "" }, "main")));
  expect(contents(both.after)).toEqual(contents(folderSource(project.dir)));
});

test("a sparse checkout that lacks a tenant is refused", async () => {
  const project = repo(FILES);
  project.git("sparse-checkout", "set", "registry", "tenants/acme");
  await expect(sides(project)).rejects.toMatchObject({ code: "sparse-checkout" });
});

test("a second run, from the cache of parsed files, sees an edit that came between", () => {
  const tenants = Array.from({ length: 80 }, (_, index) => [`tenants/t${index}/patches.yaml`, patchFile([])]);
  const project = repo({ ...FILES, ...Object.fromEntries(tenants) }).write(toned("Be brief!"));
  const gate = () => project.run(["gate", "--base", "main", "--json"]).json();
  expect(gate()).toEqual(gate());
  project.write({ "tenants/t77/patches.yaml": "patchs: []\n" });
  expect(gate().diagnostics[0]).toMatchObject({ file: "tenants/t77/patches.yaml", severity: "error" });
});
