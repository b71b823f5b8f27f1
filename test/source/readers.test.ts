import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { commitSource, resolveCommit } from "../../src/source/commit.ts";
import { folderSource } from "../../src/source/folder.ts";
import { requireRepo } from "../../src/source/git.ts";
import { commitSourceWithoutGit, resolveCommitWithoutGit } from "../../src/source/isomorphic.ts";
import { overlaySource } from "../../src/source/memory.ts";
import { filesUnder } from "../../src/source/source.ts";
import { indexSource, stagedPaths } from "../../src/source/staged.ts";
import { repo } from "../support/project.ts";

const FILES = {
  "promptpatch.yaml": "format: 1\n",
  "registry/p/v1.yaml": "base\r\n",
  "tenants/acme/patches.yaml": "é",
  "tenants/acme/a b\tü.csv": "",
  "tenants/Acme/patches.yaml": "twin",
  "tenants/other/patches.yaml": "other",
};
const contents = (source) =>
  Object.fromEntries(
    filesUnder(source, "").map((path) => [path, source.read(path) ? Buffer.from(source.read(path)).toString() : null]),
  );
let project;
let root;
let commits;

beforeAll(() => {
  project = repo({ "outside.txt": "x" });
  commits = [project.git("rev-parse", "HEAD")];
  project.write(Object.fromEntries(Object.entries(FILES).map(([path, text]) => [`sub dir/${path}`, text])));
  root = join(project.dir, "sub dir");
  symlinkSync("../../../outside.txt", join(root, "tenants/acme/link.yaml"));
  commits.push(project.commit());
  project.git("tag", "-a", "-m", "tag", "v1");
  project.git("gc", "-q");
});

const readers = {
  folder: async () => folderSource(root),
  index: (options) => indexSource(requireRepo(root), options),
  git: (options) => commitSource(requireRepo(root), "HEAD", options),
  "isomorphic-git": (options = {}) => commitSourceWithoutGit(requireRepo(root), commits[1], options),
};

describe.each(Object.keys(readers))("the %s reader", (name) => {
  test("gives every file's bytes, and follows no link", async () => {
    const source = await readers[name]();
    expect(contents(source)).toEqual({ ...FILES, "tenants/acme/link.yaml": null });
    expect(source.list("tenants/acme").get("link.yaml")).toBe("link");
    for (const path of ["../outside.txt", "tenants/OTHER/patches.yaml", "tenants"])
      expect(source.read(path)).toBeUndefined();
  });
});

test.each(["index", "git", "isomorphic-git"])(
  "narrowed, the %s reader keeps a tenant's twins in case",
  async (name) => {
    expect([...(await readers[name]({ tenants: ["acme"] })).list("tenants").keys()].sort()).toEqual(["Acme", "acme"]);
    expect((await readers[name]({ tenants: [] })).list("tenants").size).toBe(0);
  },
);

test.each([
  ["git", resolveCommit],
  ["isomorphic-git", resolveCommitWithoutGit],
])("%s resolves refs", async (_name, resolve) => {
  const refs = ["HEAD", "main", "v1", commits[1].slice(0, 8), "HEAD~1", "main^"];
  const found = await Promise.all(refs.map((ref) => resolve(requireRepo(root), ref)));
  expect(found).toEqual([...Array(4).fill(commits[1]), commits[0], commits[0]]);
  for (const ref of ["nope", "--all", "HEAD~9"])
    await expect(resolve(requireRepo(root), ref)).rejects.toMatchObject({ code: "unknown-ref" });
});

test("a commit from before the registry is empty, and an id that git lacks is an unknown ref", async () => {
  expect(contents(await commitSource(requireRepo(root), commits[0]))).toEqual({});
  expect(contents(await commitSourceWithoutGit(requireRepo(root), commits[0], {}))).toEqual({});
  await expect(commitSource(requireRepo(root), "1".repeat(40))).rejects.toMatchObject({ code: "unknown-ref" });
});

test("staged paths include removals, also before the first commit", async () => {
  const fresh = repo().write({ "registry/p/v1.yaml": "a", "tenants/a/patches.yaml": "a", "x.txt": "a" });
  fresh.git("add", "-A");
  expect(await stagedPaths(requireRepo(fresh.dir))).toEqual(["registry/p/v1.yaml", "tenants/a/patches.yaml"]);
  fresh.commit();
  fresh.git("mv", "tenants/a", "tenants/b");
  expect(await stagedPaths(requireRepo(fresh.dir))).toEqual(["tenants/a/patches.yaml", "tenants/b/patches.yaml"]);
});

test("an overlay adds and removes files and their folders", () => {
  const source = overlaySource(folderSource(root), [
    ["tenants/other/patches.yaml", null],
    ["tenants/new/x/y", "1"],
  ]);
  expect([...source.list("tenants").keys()].sort()).toEqual(["Acme", "acme", "new"]);
  expect(contents(source)["tenants/new/x/y"]).toBe("1");
});
