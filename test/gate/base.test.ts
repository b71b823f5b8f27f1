import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { refFromPipeline } from "../../src/gate/base.ts";
import { folder, repo } from "../support/project.ts";
import { FILES, toned } from "./support.ts";

const ZEROS = "0".repeat(40);

describe("a pipeline implies the base", () => {
  const project = repo(FILES);
  const head = project.git("rev-parse", "HEAD");
  project.git("update-ref", "refs/remotes/origin/main", head);
  const refFor = (env) => refFromPipeline({ top: project.dir, prefix: "" }, env);
  const github = (name, event, env) => {
    const { dir } = folder({ "event.json": JSON.stringify({ repository: { default_branch: "main" }, ...event }) });
    return {
      GITHUB_ACTIONS: "true",
      GITHUB_EVENT_NAME: name,
      GITHUB_EVENT_PATH: `${dir}/event.json`,
      GITHUB_BASE_REF: "",
      ...env,
    };
  };
  const gitlab = (source, env) => ({
    GITLAB_CI: "true",
    CI_PIPELINE_SOURCE: source,
    CI_DEFAULT_BRANCH: "main",
    CI_COMMIT_BEFORE_SHA: ZEROS,
    ...env,
  });
  const target = (sha) =>
    github("pull_request_target", { pull_request: { head: { sha } } }, { GITHUB_BASE_REF: "main" });

  test.each([
    ["a pull request", github("pull_request", {}, { GITHUB_BASE_REF: "release/1" }), "origin/release/1"],
    ["pull_request_target with its head checked out", target(head), "origin/main"],
    [
      "a merge queue",
      github("merge_group", { merge_group: { base_sha: "abc", base_ref: "refs/heads/main" } }),
      "refs/remotes/origin/main",
    ],
    [
      "a merge queue whose branch is not fetched",
      github("merge_group", { merge_group: { base_sha: "abc", base_ref: "refs/heads/next" } }),
      "abc",
    ],
    ["a push to main", github("push", { before: "abc" }, { GITHUB_REF: "refs/heads/main" }), "abc"],
    ["the first push to main", github("push", { before: ZEROS }, { GITHUB_REF: "refs/heads/main" }), null],
    ["a push to another branch", github("push", { before: "abc" }, { GITHUB_REF: "refs/heads/topic" }), "origin/main"],
    [
      "a merge request",
      gitlab("merge_request_event", { CI_MERGE_REQUEST_DIFF_BASE_SHA: "abc", CI_MERGE_REQUEST_TARGET_BRANCH_SHA: "" }),
      "abc",
    ],
    [
      "merged results",
      gitlab("merge_request_event", {
        CI_MERGE_REQUEST_DIFF_BASE_SHA: "abc",
        CI_MERGE_REQUEST_TARGET_BRANCH_SHA: "def",
      }),
      "def",
    ],
    ["a push to main on GitLab", gitlab("push", { CI_COMMIT_BRANCH: "main", CI_COMMIT_BEFORE_SHA: "abc" }), "abc"],
    ["a new branch on GitLab", gitlab("push", { CI_COMMIT_BRANCH: "topic" }), "origin/main"],
  ])("%s", async (_, env, expected) => {
    expect(await refFor(env)).toBe(expected);
  });

  test.each([
    ["outside a pipeline", {}],
    ["on a schedule", github("schedule", {})],
    ["for a tag", github("push", { before: ZEROS }, { GITHUB_REF: "refs/tags/v1" })],
    ["with no event file", { ...github("push", {}, { GITHUB_REF: "refs/heads/main" }), GITHUB_EVENT_PATH: "" }],
    ["where pull_request_target has the base checked out", target("a".repeat(40))],
    ["for a pipeline started by hand", gitlab("web", { CI_COMMIT_BRANCH: "main" })],
  ])("but not %s", async (_, env) => {
    await expect(refFor(env)).rejects.toMatchObject({ code: "no-base" });
  });

  test("on the first push, everything runs", () => {
    const env = github("push", { before: ZEROS }, { GITHUB_REF: "refs/heads/main" });
    expect(project.run(["gate", "--json"], { env }).json()).toMatchObject({
      ok: true,
      base: null,
      summary: { passed: 12 },
    });
  });
});

describe("a clone that lacks the base", () => {
  const origin = repo(FILES);
  const first = origin.git("rev-parse", "HEAD");
  origin.git("checkout", "-qb", "change");
  origin.write(toned("Be long.")).commit();
  origin.commit("More");
  origin.git("checkout", "-q", "main");
  origin.commit("Meanwhile");

  test.each([
    ["origin/main", ["--depth=1"], "git fetch --unshallow origin +refs/heads/main:refs/remotes/origin/main"],
    [
      "origin/main",
      ["--depth=1", "--no-single-branch"],
      "git fetch --unshallow origin +refs/heads/main:refs/remotes/origin/main",
    ],
    ["main", ["--depth=1"], "git fetch --unshallow origin main:main"],
    ["HEAD~2", ["--depth=1"], "git fetch --unshallow origin"],
    [first, ["--depth=1"], `git fetch --unshallow origin ${first}`],
    ["origin/main", ["--single-branch"], "git fetch origin +refs/heads/main:refs/remotes/origin/main"],
  ])("is told the command that mends it: %s in %j", (ref, flags, command) => {
    const clone = folder();
    clone.git("clone", "-q", "-b", "change", ...flags, `file://${origin.dir}`, ".");
    const refused = clone.run(["gate", "--base", ref]);
    expect([refused.status, /git fetch.*/.exec(refused.stderr)?.[0]]).toEqual([2, command]);
    execFileSync("sh", ["-c", command], { cwd: clone.dir, stdio: "pipe" });
    expect(clone.run(["gate", "--base", ref, "--json"]).json()).toMatchObject({
      base: first,
      reasons: ["3 new failures"],
    });
  });

  test.each([
    ["mian", "unknown-ref"],
    ["--output=x", "unknown-ref"],
    ["unrelated", "no-merge-base"],
  ])("--base %s is refused", (ref, code) => {
    origin.git("update-ref", "refs/heads/unrelated", origin.git("commit-tree", "-m", "Apart", "HEAD^{tree}"));
    const { status, json } = origin.run(["gate", `--base=${ref}`, "--json"]);
    expect([status, json().error.code]).toEqual([2, code]);
  });
});
