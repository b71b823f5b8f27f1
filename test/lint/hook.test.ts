import { spawnSync } from "node:child_process";
import { chmodSync, lstatSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folder, projectAt, repo, scratchFolder, withCommandOnPath } from "../support/project.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { acme, baseWith } from "./support.ts";

const HOOK = ".git/hooks/pre-commit";
const OTHER = "tenants/globex/patches.yaml";
const GOOD = acme(append("tone", "Be formal."));
const BAD = acme(append("role", "Be a pirate."));
const FILES = { [BASE_PATH]: BASE, ...acme(append("tone", "Hi.")), [OTHER]: patchFile([append("rules", "More.")]) };

function hooked(project = repo(FILES), options = {}) {
  expect(project.run(["hook", "install"], options)).toMatchObject({ status: 0 });
  return project;
}

/** "ok", or the code of the finding that stopped the commit, or else all that was said. */
function commit(project, args = [], env = process.env) {
  const { status, stdout, stderr } = spawnSync("git", ["commit", "-m", "Change", ...args], {
    cwd: project.dir,
    env,
    encoding: "utf8",
  });
  return status === 0 ? "ok" : (/error .*\[([\w-]+)\]/.exec(stderr)?.[1] ?? stdout + stderr);
}

function stage(project, files) {
  project.write(files).git("add", "-A");
  return project;
}

function executable(project, path, text) {
  chmodSync(join(project.write({ [path]: text }).dir, path), 0o755);
  return project;
}

describe("the hook judges what is committed", () => {
  test("the index, not the work tree", () => {
    const project = hooked();
    expect(commit(stage(project, BAD).write(GOOD))).toBe("locked-section");
    expect(commit(stage(project, GOOD).write(BAD))).toBe("ok");
  });

  test("under -a", () => {
    const project = hooked();
    expect(commit(project.write(BAD), ["-a"])).toBe("locked-section");
    expect(commit(stage(project, BAD).write(GOOD), ["-a"])).toBe("ok");
  });

  test("with a path, whatever else is staged", () => {
    const project = hooked();
    expect(commit(project.write(BAD), [PATCH_PATH])).toBe("locked-section");
    expect(commit(stage(project, { ...BAD, [OTHER]: patchFile([]) }), [OTHER])).toBe("ok");
  });

  test("in a linked work tree", () => {
    const path = join(scratchFolder(), "linked");
    hooked().git("worktree", "add", "-q", path);
    const linked = projectAt(path);
    expect(commit(linked.write(BAD), ["-a"])).toBe("locked-section");
    expect(commit(stage(linked, BAD).write(GOOD))).toBe("locked-section");
    expect(commit(stage(linked, GOOD))).toBe("ok");
  });

  test("a staged base rechecks its tenants, and so does its removal", () => {
    const project = hooked();
    expect(commit(stage(project, baseWith({ rules: { text: "Locked now." } })))).toBe("locked-section");
    expect(commit(stage(project, { registry: null }))).not.toBe("ok");
  });

  test("another tenant's old fault stops neither this tenant nor other files", () => {
    const project = hooked(repo({ ...FILES, [OTHER]: "[" }));
    expect(commit(stage(project, GOOD))).toBe("ok");
    expect(commit(stage(project, { "README.md": "Hello" }))).toBe("ok");
    expect(commit(stage(project, { "tenants/acme": null }))).toBe("ok");
    expect(project.run(["lint", "--staged"]).status).toBe(0);
    expect(project.run(["lint", "--staged"], { env: { PRE_COMMIT: "1" } }).status).toBe(1);
  });

  test("a first commit, with the registry in an oddly named sub-folder", () => {
    const below = (files) =>
      Object.fromEntries(Object.entries(files).map(([path, value]) => [`it's $x/${path}`, value]));
    const project = hooked(repo().write(below({ ...FILES, ...BAD })), { cwd: "it's $x" });
    expect(commit(stage(project, {}))).toBe("locked-section");
    expect(commit(project.write(below(GOOD)), ["-a"])).toBe("ok");
  });
});

describe("installing", () => {
  test("is repeatable, and leaves nothing behind", () => {
    const project = repo(FILES);
    expect(project.run(["hook", "install", "--dry-run"]).status).toBe(0);
    expect(project.exists(HOOK)).toBe(false);
    expect(hooked(project).run(["hook", "install", "--json"]).json().changed).toBe(false);
    project.run(["hook", "uninstall"]);
    expect(project.exists(HOOK)).toBe(false);
    expect(folder(FILES).run(["hook", "install"]).status).toBe(2);
  });

  test.each([
    ["shell", "#!/usr/bin/env bash\nset -eu\necho theirs >&2\nexit 3\n"],
    ["Node", '#!/usr/bin/env node\nconsole.error("theirs");\nprocess.exit(3);\n'],
  ])("keeps a hook in %s, and gives it back", (_name, script) => {
    const project = hooked(executable(repo(FILES), HOOK, script));
    expect(commit(stage(project, BAD))).toBe("locked-section");
    expect(commit(stage(project, GOOD))).toMatch(/nothing found.\ntheirs\n$/);
    project.run(["hook", "uninstall"]);
    expect(project.read(HOOK)).toBe(script);
    expect(commit(stage(project, BAD))).toBe("theirs\n");
  });

  test("neither edits a link's target nor wakes a hook that is switched off", () => {
    const script = "#!/bin/sh\necho theirs >&2; exit 1\n";
    const linked = executable(repo(FILES), "check.sh", script);
    symlinkSync("../../check.sh", join(linked.dir, HOOK));
    expect(commit(stage(hooked(linked), GOOD))).toMatch(/nothing found.\ntheirs\n$/);
    linked.run(["hook", "uninstall"]);
    expect([linked.read("check.sh"), lstatSync(join(linked.dir, HOOK)).isSymbolicLink()]).toEqual([script, true]);
    expect(commit(stage(hooked(repo(FILES).write({ [HOOK]: script })), GOOD))).toBe("ok");
  });

  test("honours core.hooksPath, and puts no path of this machine in the work tree", () => {
    const project = repo(FILES);
    project.git("config", "core.hooksPath", "tools/hooks");
    expect(hooked(project, { cwd: "tenants" }).read("tools/hooks/pre-commit")).not.toContain(process.execPath);
    expect(commit(stage(project, BAD), [], withCommandOnPath())).toBe("locked-section");
    expect(commit(stage(project, GOOD), [], { ...process.env, PATH: "/usr/bin:/bin" })).toContain("not installed");
  });

  test("under husky, writes the file that husky does not rewrite", () => {
    const project = repo(FILES).write({ ".husky/_/h": "", ".husky/pre-commit": "echo theirs >&2; false\n" });
    executable(project, ".husky/_/pre-commit", "#!/bin/sh\nsh -e .husky/pre-commit\n").git(
      "config",
      "core.hooksPath",
      ".husky/_",
    );
    expect(hooked(project).read(".husky/pre-commit")).toContain("lint --staged");
    expect(commit(stage(project, BAD), [], withCommandOnPath())).toBe("locked-section");
    expect(commit(stage(project, GOOD), [], withCommandOnPath())).toContain("theirs");
  });

  test("a hooks folder that repositories share checks only those that asked", () => {
    const shared = scratchFolder();
    const [mine, other] = [repo(FILES), repo(FILES)];
    for (const project of [mine, other]) project.git("config", "core.hooksPath", shared);
    expect(commit(stage(hooked(mine), BAD))).toBe("locked-section");
    expect(commit(stage(other, BAD))).toBe("ok");
    mine.run(["hook", "uninstall"]);
    expect(commit(mine)).toBe("ok");
  });
});
