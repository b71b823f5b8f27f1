import stringWidth from "string-width";
import { describe, expect, test } from "vitest";
import { AGENT, base, FILES, labels, replace, SECTIONS, toned } from "../gate/support.ts";
import { folder, repo } from "../support/project.ts";
import { append, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";

const changes = ({ sections }) =>
  sections.flatMap(({ id, lines }) =>
    lines.flatMap(({ kind, text }) => (/added|removed/.test(kind) ? `${id} ${kind} ${text}` : [])),
  );

describe("with no git", () => {
  const project = folder({
    ...FILES,
    "tenants/same/patches.yaml": patchFile([]),
    "tenants/bad/patches.yaml": patchFile([append("role", "x")]),
  });
  const diff = (...args) => project.run(["diff", ...args]);

  test("a tenant is compared with its base, by section", () => {
    const { status, stdout } = diff("acme");
    expect([status, stdout.split("\n").slice(2)]).toEqual([0, ["@@ tone @@", "  Be brief.", "+ Be formal.", ""]]);
    expect(diff("plain", "--json").json().fields).toMatchObject([
      { field: "tenant.company", old: '"us"', new: '"Plain"' },
    ]);
  });

  test("a feature is on both sides, and an agent is the tenant's", () => {
    const json = diff("acme", "--feature", "voice", "--agent", "billing", "--json").json();
    expect(changes(json)).toEqual(["tone added Be formal.", "rules added Quote the invoice."]);
  });

  test("a tenant is compared with another", () => {
    expect(changes(diff("acme", "globex", "--json").json())).toEqual([
      "tone removed Be brief.",
      "tone removed Be formal.",
      "tone added Be chatty.",
    ]);
  });

  test("changed words are inverted in colour, and marked on request", () => {
    expect(project.run(["diff", "globex"], { env: { FORCE_COLOR: "1", NO_COLOR: "" } }).stdout).toContain(
      "\x1b[7mchatty\x1b[27m",
    );
    expect(diff("globex", "--word-diff").stdout).toContain("- Be [-brief-].\n+ Be {+chatty+}.");
  });

  test.each([
    [["acme", "--exit-code"], 1, "@@ tone"],
    [["same", "--exit-code"], 0, "No difference"],
    [["bad"], 1, "locked-section"],
    [["acmee"], 2, '"acme"'],
    [["acme", "globex", "--from", "HEAD"], 2, "one tenant at most"],
    [["--to", "HEAD"], 2, "needs --from"],
    [["--from", "HEAD", "--agent", "billing"], 2, "--agent cannot"],
    [["--from", "HEAD"], 2, "not in a git repository"],
  ])("diff %j exits %i", (args, status, words) => {
    expect(diff(...args)).toMatchObject({ status, output: expect.stringContaining(words) });
  });

  test("side by side, columns line up, nothing is cut, and control characters are spelled out", () => {
    const value = `${"漢字かな".repeat(12)} and ${"long ".repeat(20)}end\x1b[2J`;
    const { stdout } = folder({ ...FILES, [PATCH_PATH]: patchFile([replace("tone", value)]) }).run([
      "diff",
      "acme",
      "globex",
      "--side-by-side",
      "--width",
      "61",
    ]);
    const rows = stdout
      .trimEnd()
      .split("\n")
      .slice(3)
      .map((row) => row.split(" |")[0]);
    expect(new Set(rows.map((row) => stringWidth(row)))).toEqual(new Set([29]));
    expect(rows.join("").replace(/[- ]/g, "")).toBe(value.replaceAll(" ", "").replace("\x1b", "\\u001b"));
  });
});

describe("across time", () => {
  const many = Array.from({ length: 30 }, (_, index) => [
    `tenants/t${index}/patches.yaml`,
    patchFile([append("tone", `Own ${index}.`)]),
  ]);

  test("tenants with the same change are shown once, with a count, and those who miss it are named", () => {
    const project = repo({ ...FILES, ...Object.fromEntries(many) }).write(toned("Be kind."));
    const { stdout } = project.run(["diff", "--from", "HEAD"]);
    expect(stdout).toContain("support, for the base and 32 tenants: (base), acme, plain, t0,");
    expect([stdout.match(/\+ Be kind/g).length, stdout.includes("Own")]).toEqual([1, false]);
    expect(stdout).toMatch(/does not reach whoever replaces the section.\n {2}globex\n/);

    project.commit();
    project.write(toned("Uncommitted."));
    expect(project.run(["diff", "--from", "HEAD~1", "--to", "HEAD"]).stdout).toBe(stdout);
    const one = project.run(["diff", "t3", "--from", "HEAD~1", "--to", "HEAD", "--json"]).json();
    expect([labels(one.groups[0].members), changes(one.groups[0])]).toEqual([
      ["t3", "t3 +voice"],
      ["tone removed Be brief.", "tone added Be kind."],
    ]);
  });

  test("a change outside the text shows", () => {
    const project = repo(FILES).write({
      [BASE_PATH]: base(
        { tone: undefined, voice: { ...SECTIONS.tone, renamed_from: ["tone"] } },
        { model: { id: "n" } },
      ),
    });
    const [group] = project.run(["diff", "--json"]).json().groups;
    expect([group.sections, group.fields.map(({ field }) => field)]).toEqual([
      [],
      ["model.id", "sections.voice.id", "order of sections"],
    ]);
  });

  test("what is new or removed is shown against the nearest prompt, and a broken tenant hides no other", () => {
    const project = repo(FILES);
    expect(project.run(["diff", "acme", "--from", "HEAD", "--exit-code"])).toMatchObject({ status: 0, stdout: "" });
    project.write({
      [AGENT]: null,
      "tenants/new/patches.yaml": patchFile([append("tone", "New.")]),
      "tenants/globex/patches.yaml": "patches: [",
    });
    const { status, stdout, stderr } = project.run(["diff"]);
    expect(stdout).toMatch(/\(new\): new\n@@ tone @@\n {2}Be brief.\n\+ New./);
    expect(stdout).toMatch(/\(removed\): acme agent:billing\n[^+]*- Quote the invoice./);
    expect([status, stderr]).toEqual([1, expect.stringContaining("tenants/globex/patches.yaml")]);
  });
});

test("a fork is shown with the base then and the base now", () => {
  const project = repo(FILES);
  const { base_sha: sha } = project.run(["resolve", "--json"]).json();
  const fork = (base_sha) => ({
    [PATCH_PATH]: { ...patchFile([replace("tone", "Be brief.\nBow.")]), forked_from: { version: "v1", base_sha } },
  });
  project.write(fork(sha)).commit();
  expect(project.run(["diff", "acme"]).stdout).not.toContain("Base then");

  project
    .write({
      [BASE_PATH]: base({
        tone: { patchable: true, text: "Be kind." },
        rules: { ...SECTIONS.rules, text: "Check twice." },
      }),
    })
    .commit();
  const { fork: view } = project.run(["diff", "acme", "--json"]).json();
  expect(view.sections).toEqual([
    { id: "tone", fork: "Be brief.\nBow.", base_then: "Be brief.", base_now: "Be kind." },
  ]);
  expect([changes(view.own), view.missed]).toEqual([["tone added Bow."], ["tone"]]);
  expect(project.run(["diff", "acme"]).stdout).toMatch(
    /Base then to base now[\s\S]*tone \(the fork does not get this\)[\s\S]*rules \(the fork gets this\)/,
  );

  const lost = project.write(fork("f".repeat(64))).run(["diff", "acme"]);
  expect(lost).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("+ Bow."),
    stderr: expect.stringContaining("not in git's history"),
  });
});
