import { cpSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { exampleRepo, folder, projectAt, ROOT } from "../support/project.ts";

const PROMPT = "customer_support_agent";
const BASE = `registry/${PROMPT}/v23.yaml`;
const ACME_SHA = resolvePrompt(projectAt(ROOT).snapshot(), { tenant: "acme" }).sha.slice(0, 12);
const ok = (project, line) => expect(project.run(line.split(" ")), line).toMatchObject({ status: 0 });

/** Each writing command, and what must be done before it has work to do. */
const COMMANDS = {
  init: (project) => project.write({ registry: null, tenants: null }),
  "import new.md --name other": (project) => project.write({ "new.md": "# One\nText.\n\n# Two\nMore.\n" }),
  "adopt c_one.md c_two.md -p other": (project) =>
    project.write({ "c_one.md": "# One\nShared.\nFirst.\n", "c_two.md": "# One\nShared.\nSecond.\n" }),
  "variant acme --name formal": () => {},
  "fork acme": () => {},
  "restore acme": (project) => ok(project, "fork acme --commit"),
  [`upgrade ${PROMPT} --to v24`]: (project) => project.write({ [BASE.replace("23", "24")]: project.read(BASE) }),
  "audit --fix": (project) => {
    const dead = "  - { section: signoff, op: replace, value: Bye. }\n";
    project.edit("tenants/acme/patches.yaml", "patches:\n", `patches:\n${dead}`);
  },
  "rollback acme": (project) => project.edit("tenants/acme/patches.yaml", "precise", "curt"),
  [`archive ${PROMPT}`]: () => {},
  [`publish ${PROMPT}`]: () => {},
  [`activate ${PROMPT}`]: (project) => ok(project, `archive ${PROMPT}`),
  "rollout advance": (project) => {
    ok(project, `publish ${PROMPT}`);
    ok(project.edit(BASE, "then explain", "then say why"), `publish ${PROMPT}`);
  },
  "experiment create trial --arm a --arm b+voice": () => {},
  [`correct ${ACME_SHA} --tenant acme --input Hello --contains Hi`]: () => {},
  "build -o bundle.json": (project) => project.write({ "bundle.json": "the earlier bundle" }),
  "hook install": () => {},
};

/** Times and process ids differ from run to run; a temporary file that a kill strands is no user's. */
function filesOf(project) {
  const isUsers = (path) => !/^\.(git\/(?!hooks\/pre-commit$)|promptpatch)|\.tmp$/.test(path);
  const paths = readdirSync(project.dir, { recursive: true }).filter(isUsers);
  const texts = paths
    .filter((path) => statSync(join(project.dir, path)).isFile())
    .map((path) => [path, project.read(path)]);
  return Object.fromEntries(
    texts.map(([path, text]) => [path, text.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z|content_sha: \w+/g, "TIME")]),
  );
}

describe.each(Object.keys(COMMANDS))("prompt %s", (line) => {
  let start;
  let before;
  let after;
  const copy = () => {
    const project = folder();
    cpSync(start.dir, project.dir, { recursive: true });
    return project;
  };
  /** Runs the command with the fault at its first write, then its second, until it gets to its end. */
  function* casualties(kind) {
    for (let count = 1; ; count++) {
      const project = copy();
      const env = { NODE_OPTIONS: `-r ${join(import.meta.dirname, "fault.cjs")}`, FAULT: `${kind} ${count}` };
      const result = project.run(line.split(" "), { env: { ...env, PROMPTPATCH_CACHE_DIR: "" } });
      if (result.status === 0) return expect(count).toBeGreaterThan(1);
      yield { project, result };
    }
  }

  beforeAll(() => {
    start = exampleRepo();
    COMMANDS[line](start);
    start.commit();
    const finished = copy();
    ok(finished, line);
    [before, after] = [filesOf(start), filesOf(finished)];
    expect(after).not.toEqual(before);
  });

  test("on a full disk, says so, changes nothing, and works once there is room", () => {
    for (const { project, result } of casualties("full")) {
      expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("Free some room") });
      expect(filesOf(project)).toEqual(before);
      ok(project, line);
      expect(filesOf(project)).toEqual(after);
      expect(project.git("status", "--porcelain", "-uall")).not.toContain(".promptpatch");
    }
  });

  test("when killed, leaves each file whole, and can be run again", () => {
    for (const { project } of casualties("kill")) {
      const left = filesOf(project);
      for (const path of Object.keys({ ...before, ...left })) expect([before[path], after[path]]).toContain(left[path]);
      project.git("reset", "-q", "--hard");
      project.git("clean", "-qfd");
      ok(project, line);
      expect(filesOf(project)).toEqual(after);
      expect(project.git("status", "--porcelain", "-uall")).not.toContain(".promptpatch");
    }
  });
});
