// Runs the pipelines' own scripts on checkouts made as each host makes them.
import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { pipelineFiles } from "../../src/gate/index.ts";
import { folder, repo, withCommandOnPath } from "../support/project.ts";
import { BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { base, cases, FILES, has, SECTIONS, toned } from "./support.ts";

const prefix = "our prompts/";
const inside = (files) => Object.fromEntries(Object.entries(files).map(([path, file]) => [prefix + path, file]));
const UNLOCK = { [BASE_PATH]: base({ role: { ...SECTIONS.role, patchable: true } }) };

/** A clone at the tip of a branch with `change`, made before main got `meanwhile`. */
function checkout(change, meanwhile = {}) {
  const origin = repo(inside(FILES));
  const fork = origin.git("rev-parse", "HEAD");
  origin.git("checkout", "-qb", "change");
  const head = origin.write(inside(change)).commit();
  origin.git("checkout", "-q", "main");
  origin.write(inside(meanwhile)).commit();
  const clone = folder();
  clone.git("clone", "-q", origin.dir, ".");
  clone.git("checkout", "-q", "--detach", head);
  const sh = (script, env, cwd = "") =>
    spawnSync("bash", ["-eo", "pipefail", "-c", script], {
      cwd: `${clone.dir}/${cwd}`,
      env: withCommandOnPath(env),
      encoding: "utf8",
    });
  return { ...clone, fork, head, sh };
}

// Each passes alone, and they break only together.
const RELIES = { "tenants/globex/evals.yaml": cases(has("chatty"), has("before you answer")) };
const REWORDS = { [BASE_PATH]: base({ rules: { ...SECTIONS.rules, text: "Check the order." } }) };

describe("GitHub", () => {
  const [workflow, nightly] = pipelineFiles("github", { prefix })
    .slice(0, 2)
    .map(({ text }) => parse(text));
  const job = workflow.jobs["prompt-gate"];
  const step = job.steps.find(({ name }) => name === "Run the gate");
  const pull = (action, label, sender) => ({
    event_name: "pull_request",
    event: { action, label: { name: label }, sender: { login: sender }, pull_request: { user: { login: "author" } } },
  });

  test.each([
    [pull("labeled", "accept-policy-changes", "reviewer"), true],
    [pull("labeled", "accept-policy-changes", "author"), false],
    [pull("labeled", "bug", "reviewer"), false],
    [pull("synchronize", "accept-policy-changes", "reviewer"), false],
    [{ event_name: "merge_group" }, true],
  ])("policy changes are accepted only by a reviewer's label, in its own run: %#", (github, expected) => {
    // This much of GitHub's expression language is JavaScript.
    expect(new Function("github", `return ${step.env.ACCEPTED.slice(3, -2)}`)(github)).toBe(expected);
  });

  function run(change, meanwhile, accepted) {
    const project = checkout(change, meanwhile);
    project.git("-c", "user.name=GitHub", "-c", "user.email=a@example.com", "merge", "-q", "--no-edit", "origin/main");
    const temp = folder();
    const env = {
      GITHUB_ACTIONS: "true",
      GITHUB_EVENT_NAME: "pull_request",
      GITHUB_BASE_REF: "main",
      GITHUB_STEP_SUMMARY: `${temp.dir}/summary`,
      RUNNER_TEMP: temp.dir,
      ACCEPTED: String(accepted),
    };
    return { ...project.sh(step.run, env, job.defaults.run["working-directory"]), temp };
  }

  test("the gate judges the merge, annotates it and writes the summary", () => {
    const { status, stdout, temp } = run(REWORDS, RELIES, false);
    expect([status, stdout]).toEqual([
      1,
      expect.stringMatching(/^::error file=our prompts\/tenants\/globex\/evals.yaml,line=\d+,/m),
    ]);
    expect([temp.read("summary"), temp.exists("prompt-gate.html")]).toEqual([
      expect.stringContaining("New failures"),
      true,
    ]);
  });

  test("the label lets a policy change through", () => {
    expect([false, true].map((accepted) => run(UNLOCK, {}, accepted).status)).toEqual([1, 0]);
  });

  test("the nightly run fails for a tenant that no change touched", () => {
    const { run: script } = nightly.jobs["prompt-nightly"].steps.at(-1);
    expect([{}, toned("Be long.")].map((change) => checkout(change).sh(script, {}, prefix).status)).toEqual([0, 1]);
  });

  test("no script has an expression pasted into it", () => {
    expect(job.steps.filter(({ run: script }) => script?.includes("${{"))).toEqual([]);
  });
});

describe("GitLab", () => {
  const pipeline = parse(pipelineFiles("gitlab", { prefix })[0].text);
  const run = (project, labels = "") =>
    project.sh(pipeline["prompt-gate"].script.join("\n"), {
      ...pipeline[".promptpatch"].variables,
      GITLAB_CI: "true",
      CI_PROJECT_DIR: project.dir,
      CI_PIPELINE_SOURCE: "merge_request_event",
      CI_COMMIT_SHA: project.head,
      CI_MERGE_REQUEST_EVENT_TYPE: "detached",
      CI_MERGE_REQUEST_DIFF_BASE_SHA: project.fork,
      CI_MERGE_REQUEST_TARGET_BRANCH_NAME: "main",
      CI_MERGE_REQUEST_LABELS: labels,
    });

  test("the gate judges the merge, and leaves its reports", () => {
    const project = checkout(REWORDS, RELIES);
    expect(run(project).status).toBe(1);
    expect([project.read("prompt-gate.xml"), project.exists("prompt-gate.html")]).toEqual([
      expect.stringContaining("<failure"),
      true,
    ]);
  });

  test("a label counts only for the commit that it names", () => {
    const project = checkout(UNLOCK, { [PATCH_PATH]: patchFile([]) });
    const labelFor = (commit) => `bug,accept-policy-changes:${commit.slice(0, 12)}`;
    const statuses = ["accept-policy-changes", labelFor(project.fork), labelFor(project.head)].map(
      (labels) => run(project, labels).status,
    );
    expect(statuses).toEqual([1, 1, 0]);
  });
});

test("a pipeline installs what its variable names, and nothing while that is unset", () => {
  const [github, gitlab] = ["github", "gitlab"].map((host) => parse(pipelineFiles(host, { prefix })[0].text));
  const install = github.jobs["prompt-gate"].steps.find(({ name }) => name === "Install promptpatch");
  for (const script of [install.run, gitlab[".promptpatch"].before_script[0]]) {
    const run = (value) =>
      spawnSync("bash", ["-c", `npm() { echo "$@"; }; ${script}`], {
        env: { ...process.env, PROMPTPATCH_PACKAGE: value },
        encoding: "utf8",
      });
    expect(run("./a.tgz").stdout).toBe("install --global ./a.tgz\n");
    expect([run("").status > 0, run("").stderr]).toEqual([true, expect.stringContaining("Set this CI variable")]);
  }
});
