import { execFileSync } from "node:child_process";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { folder, repo } from "../support/project.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";

const start = () =>
  repo({ [BASE_PATH]: BASE, [PATCH_PATH]: patchFile([{ section: "tone", op: "replace", value: "Be formal." }]) });
const logOf = (project, ...args) => project.run(["log", ...args, "--json"]).json().changes;
const outline = (changes) => changes.map(({ version, change_type }) => `${version} ${change_type}`);

function commitOn(project, time) {
  const env = { ...process.env, GIT_COMMITTER_DATE: time };
  project.git("add", "-A");
  execFileSync("git", ["commit", "-qm", time], { cwd: project.dir, env });
}

test("a base's versions have their type, author, comment and changed fields", () => {
  const project = start();
  const commit = project.edit(BASE_PATH, "Be brief.", "Be terse.").commit("Shorten");
  expect(project.run(["archive", "support", "--commit"]).status).toBe(0);
  expect(project.run(["resolve", "acme"]).stderr).toContain("prompt activate support");
  expect(project.run(["activate", "--commit"]).status).toBe(0);
  expect(project.run(["resolve", "acme"]).status).toBe(0);
  project.write({ tenants: null, registry: null, "promptpatch.yaml": "format: 1\n" }).commit();

  const changes = logOf(project, "support");
  expect(outline(changes)).toEqual(["5 DELETE", "4 ACTIVATE", "3 DEACTIVATE", "2 UPDATE", "1 CREATE"]);
  expect(changes[3]).toMatchObject({ author: "Test Author", comment: "Shorten", commit });
  expect(changes[3].changes).toEqual({ "sections.tone.text": { old: "Be brief.", new: "Be terse." } });
  expect(project.run(["log", "support"]).stdout).toContain("    - Be brief.\n    + Be terse.");
  expect(outline(logOf(project, "acme", "-n", "1"))).toEqual(["2 DELETE"]);
});

test("a tenant's log has the base changes that reached it, and not those that it masks", () => {
  const project = start();
  project.edit(BASE_PATH, "Be brief.", "Be terse.").commit("Masked");
  project.edit(BASE_PATH, "Check the order.", "Check twice.").commit("Reaches");
  project.write({ "tenants/other/patches.yaml": patchFile([append("tone", "Secret.")]) }).commit("Another's");
  project.edit(PATCH_PATH, "Be formal.", "Be solemn.").commit("Own");
  const changes = logOf(project, "acme");
  expect(changes.map(({ comment, source, version }) => [comment, source, version])).toEqual([
    ["Own", "tenant", 2],
    ["Reaches", "base", null],
    ["Start", "tenant", 1],
  ]);
  expect(changes[0].changes).toEqual({ "patches.tone.replace.value": { old: "Be formal.", new: "Be solemn." } });
});

test("a merged branch is one version, credited to the one who wrote it", () => {
  const project = start();
  project.git("switch", "-qc", "side");
  project.edit(PATCH_PATH, "Be formal.", "Be grave.").commit();
  project.edit(PATCH_PATH, "Be grave.", "Be solemn.");
  project.git("commit", "-qam", "As asked", "--author", "Branch Author <branch@example.com>");
  project.git("switch", "-q", "main");
  project.git("merge", "-q", "--no-ff", "-m", "Merge", "side");
  expect(logOf(project, "acme")[0]).toMatchObject({ version: 2, author: "Branch Author", comment: "As asked" });
});

test("times choose what main held, and filter the log", () => {
  const project = repo().write({ [BASE_PATH]: BASE });
  commitOn(project, "2026-03-01T10:00:00Z");
  commitOn(project.edit(BASE_PATH, "Be brief.", "Be terse."), "2026-03-05T10:00:00Z");
  project.git("switch", "-qc", "side");
  commitOn(project.edit(BASE_PATH, "Be terse.", "Be slow."), "2026-03-06T10:00:00Z");
  const at = (time) => project.run(["resolve", "--at", time], { env: { TZ: "Asia/Tokyo" } });
  expect(at("2026-03-05 09:59").stdout).toContain("Be brief.");
  expect(at("2026-03-05T12:00:00+02:00").stdout).toContain("Be terse.");
  expect(at("2026-04-01").stdout).toContain("Be terse.");
  for (const time of ["2026-02-01", "2026-02-30", "last week"])
    expect(at(time)).toMatchObject({ status: 2, stdout: "" });
  expect(outline(logOf(project, "--since", "2026-03-02", "--until", "2026-03-05"))).toEqual(["2 UPDATE"]);
  expect(project.run(["log", "--since", "yesterday"]).status).toBe(2);
  expect(logOf(project, "--author", "nobody")).toEqual([]);
});

test("the CSV has everyone's changes, and nothing that a spreadsheet would run", () => {
  const project = start();
  project.write({ [PATCH_PATH]: patchFile([{ section: "tone", op: "replace", value: '=1+1,"x"\ny' }]) }).commit("@all");
  const rows = parse(project.run(["log", "--format", "csv"]).stdout, { columns: true });
  expect(rows[0]).toMatchObject({ tenant: "acme", old: "Be formal.", new: '\'=1+1,"x"\ny', comment: "'@all" });
  expect(rows.some((row) => row.prompt === "support" && row.change_type === "CREATE")).toBe(true);
});

test("the CSV withholds a sensitive prompt's text, and its tenants'", () => {
  const project = start().write({
    [BASE_PATH]: { ...BASE, sensitive: true },
    "registry/open/v1.yaml": { sections: { all: { patchable: true, text: "Public words." } } },
    "tenants/other/patches.yaml": patchFile([append("all", "Open patch.")], "open@v1"),
  });
  project.commit();
  project.write({ [PATCH_PATH]: patchFile([], "open@v1") }).commit();
  const { stdout } = project.run(["log", "--format", "csv"]);
  expect(stdout).not.toMatch(/Be brief|Be formal/);
  expect(stdout).toContain("Public words.");
  expect(stdout).toContain("Open patch.");
});

test("a typo, or a registry with no history, is an error", () => {
  expect(start().run(["log", "acne"]).stderr).toContain('"acme"');
  expect(start().run(["log", "-p", "suport"]).status).toBe(2);
  expect(folder({ [BASE_PATH]: BASE }).run(["log"]).stderr).toContain("no-repository");
  expect(
    repo()
      .write({ [BASE_PATH]: BASE })
      .run(["log"]).stderr,
  ).toContain("no-commits");
});
