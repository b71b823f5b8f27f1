import { chmodSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { applyChanges } from "../../src/change/apply.ts";
import { withLock } from "../../src/change/lock.ts";
import { fileChanges } from "../../src/change/plan.ts";
import { folderSource } from "../../src/source/folder.ts";
import { requireRepo } from "../../src/source/git.ts";
import { folder, repo } from "../support/project.ts";

const changesFor = (project, files) =>
  fileChanges(folderSource(project.dir), { writes: Object.entries(files).map(([path, text]) => ({ path, text })) });

test("writes, removes, and leaves no empty folder", async () => {
  const project = folder({ "tenants/a/x": "1", "tenants/b/x": "1" });
  await applyChanges(
    project.dir,
    changesFor(project, { "tenants/a/x": null, "tenants/b/x": "2", "tenants/c/d/x": "3" }),
  );
  expect([project.exists("tenants/a"), project.read("tenants/b/x"), project.read("tenants/c/d/x")]).toEqual([
    false,
    "2",
    "3",
  ]);
  expect(JSON.parse(project.read(".promptpatch/schemas/patches.json")).properties).toHaveProperty("base_prompt");
});

test("keeps a file's encoding and line ends", async () => {
  const project = folder({ a: "\uFEFFx\r\n", b: Buffer.from("\uFEFFx\n", "utf16le") });
  await applyChanges(project.dir, changesFor(project, { a: "y\n", b: "y\n" }));
  expect([project.read("a"), readFileSync(join(project.dir, "b"), "utf16le")]).toEqual(["\uFEFFy\r\n", "\uFEFFy\n"]);
});

test("of two plans for one file, the second gets a conflict and writes nothing", async () => {
  const project = folder();
  const plans = [changesFor(project, { v: "first" }), changesFor(project, { other: "x", v: "second" })];
  const results = await Promise.allSettled(plans.map((changes) => applyChanges(project.dir, changes)));
  expect(results.map((result) => result.reason?.code)).toEqual([undefined, "conflict"]);
  expect([project.read("v"), project.exists("other")]).toEqual(["first", false]);
});

test("a failure midway puts back what was written", async () => {
  const project = folder({ a: "old" });
  await expect(
    applyChanges(project.dir, changesFor(project, { a: "new", b: "file", "b/c": "needs a folder" })),
  ).rejects.toThrow();
  expect([project.read("a"), project.exists("b")]).toEqual(["old", false]);
});

test("never writes through a link or out of the root", async () => {
  const [project, outside] = [folder(), folder()];
  symlinkSync(outside.dir, join(project.dir, "tenants"));
  for (const path of ["tenants/x", "../x"]) {
    await expect(applyChanges(project.dir, changesFor(project, { [path]: "x" }))).rejects.toMatchObject({
      code: "unsafe-path",
    });
  }
  expect(outside.exists("x")).toBe(false);
});

test("commits only its own files, and leaves the user's staged work staged", async () => {
  const project = repo({ "p/a": "1", "p/gone": "1", mine: "1" }).write({ mine: "2" });
  project.git("add", "mine");
  const root = join(project.dir, "p");
  const changes = changesFor({ dir: root }, { a: "2", b: "new", gone: null });
  await applyChanges(root, changes, { commit: { repo: requireRepo(root), message: "--Subject" } });
  expect(project.git("show", "--name-status", "--format=%s")).toBe("--Subject\n\nM\tp/a\nA\tp/b\nD\tp/gone");
  expect(project.git("status", "--porcelain")).toBe("M  mine");
});

test("a commit that a hook refuses leaves nothing behind", async () => {
  const project = repo({ a: "1" }).write({ ".git/hooks/pre-commit": "#!/bin/sh\necho no way >&2\nexit 1\n" });
  chmodSync(join(project.dir, ".git/hooks/pre-commit"), 0o755);
  const commit = { repo: requireRepo(project.dir), message: "m" };
  await expect(applyChanges(project.dir, changesFor(project, { a: "2", b: "new" }), { commit })).rejects.toThrow(
    "no way",
  );
  expect(project.git("status", "--porcelain")).toBe("");
});

test("a lock excludes others, and a dead holder's lock is taken over", async () => {
  const { hostname } = await import("node:os");
  const project = folder({ lock: `${2 ** 22 + 1} ${hostname()}` });
  const events = [];
  const hold = (name) =>
    withLock(join(project.dir, "lock"), async () => {
      events.push(name);
      await new Promise((resolve) => setTimeout(resolve, 30));
      events.push(name);
    });
  await Promise.all([hold("a"), hold("b")]);
  expect(events.join("")).toMatch(/^(aabb|bbaa)$/);
});
