import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { appWithPackage, freshClone, plainEnvironment, runIn } from "../support/package.ts";
import { BIN, exampleRepo, folder, ROOT } from "../support/project.ts";

const SLOW = 900_000;

function expectWorkingCommand(app) {
  const prompt = (...args) => runIn(app.dir, join(app.dir, "node_modules/.bin/prompt"), ...args);
  prompt("init");
  expect(JSON.parse(prompt("lint", "--json")).diagnostics).toEqual([]);
  expect(prompt("resolve", "demo")).toBe(app.run(["resolve", "demo"]).stdout);
  expect(JSON.parse(prompt("resolve", "demo", "--json")).effective_sha).toMatch(/^[0-9a-f]{64}$/);
}

describe("from npm pack", () => {
  let app;
  beforeAll(() => {
    app = appWithPackage();
  }, SLOW);

  test("runs init, lint and resolve", () => expectWorkingCommand(app));

  test("reads a commit where there is no git program", () => {
    const project = exampleRepo();
    const bin = join(app.dir, "node_modules/promptpatch/bin/prompt.cjs");
    const args = ["resolve", "acme", "--ref", "main"];
    const result = spawnSync(process.execPath, [bin, ...args], { cwd: project.dir, env: {}, encoding: "utf8" });
    expect(result.stdout).toContain("Acme Customer Care");
    expect(result.stdout).toBe(project.run(args).stdout);
  });

  test("is under 60 MB with its dependencies, and builds nothing native", () => {
    const top = join(app.dir, "node_modules");
    const files = readdirSync(top, { recursive: true }).filter((path) => statSync(join(top, path)).isFile());
    expect(files.reduce((sum, path) => sum + statSync(join(top, path)).size, 0)).toBeLessThan(60e6);
    expect(files.filter((path) => /(\.node|binding\.gyp)$/.test(path))).toEqual([]);
  });

  test("ships the schemas, and the licences of the code that it inlines", () => {
    const kinds = ["agent", "base", "evals", "feature", "patches", "release", "settings", "tenant", "version"];
    expect(readdirSync(join(app.dir, "node_modules/promptpatch/schemas"))).toEqual(kinds.map((kind) => `${kind}.json`));
    const notices = app.read("node_modules/promptpatch/dist/THIRD-PARTY-LICENSES.txt");
    for (const name of ["commander", "gpt-tokenizer", "yaml"]) expect(notices).toContain(`== ${name} `);
  });
});

test("from a git URL, it runs init, lint and resolve", { timeout: SLOW }, () => {
  expectWorkingCommand(appWithPackage(`git+file://${freshClone().dir}`));
});

test("the README's first command prints a tenant's prompt in a fresh clone", { timeout: SLOW }, () => {
  const [, command] = /```bash\n(.*?)\s*(#.*)?\n/.exec(readFileSync(join(ROOT, "README.md"), "utf8"));
  expect(runIn(freshClone().dir, "bash", "-c", command)).toContain("Kind regards, Acme Customer Care");
});

test("the pre-commit program runs the hook from a git URL", { timeout: SLOW }, () => {
  const source = freshClone();
  const hooks = [{ id: /id: (\S+)/.exec(source.read(".pre-commit-hooks.yaml"))[1] }];
  const repos = [{ repo: `file://${source.dir}`, rev: source.git("rev-parse", "HEAD"), hooks }];
  const project = exampleRepo().write({ ".pre-commit-config.yaml": { repos } });
  project.commit("Add the hook");
  const options = { cwd: project.dir, env: plainEnvironment({ PRE_COMMIT_HOME: folder().dir }), encoding: "utf8" };
  expect(spawnSync("pre-commit", ["install"], options).status).toBe(0);
  const commit = () => spawnSync("git", ["commit", "-am", "Change"], options);

  project.edit("tenants/acme/patches.yaml", "section: signoff", "section: safety_rules");
  const refused = commit();
  expect(refused.stdout + refused.stderr).toContain("locked-section");
  expect(refused.status).toBe(1);

  project.edit("tenants/acme/patches.yaml", "section: safety_rules", "section: footer");
  const allowed = commit();
  expect(allowed.stdout + allowed.stderr).toContain("Passed");
  expect(allowed.status).toBe(0);
});

test("Node 24 gives the same results", { timeout: SLOW }, () => {
  // The `node` package fetches its binary in an install script, which recent npm runs only once it is approved.
  const tools = folder({ "package.json": JSON.stringify({ private: true, allowScripts: { node: true } }) });
  runIn(tools.dir, "npm", "install", "node@24");
  const node = join(tools.dir, "node_modules/node/bin/node");
  expect(runIn(tools.dir, node, "--version")).toMatch(/^v24\./);
  const project = exampleRepo();
  project.edit("registry/customer_support_agent/v23.yaml", "then explain", "then say why");
  const commands = ["resolve --all --json", "render acme", "lint --json", "diff --from HEAD", "list", "log acme"];
  for (const args of commands.map((command) => command.split(" "))) {
    expect(runIn(project.dir, node, BIN, ...args)).toBe(project.run(args).stdout);
  }
  for (const args of [["eval"], ["gate", "--base", "HEAD"]]) {
    expect(JSON.parse(runIn(project.dir, node, BIN, ...args, "--json")).summary.passed).toBeGreaterThan(0);
  }
});
