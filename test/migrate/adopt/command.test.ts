import { expect, test } from "vitest";
import { folder, repo } from "../../support/project.ts";

const TEXT =
  "# Rules\n\n- Confirm the order number.\n- Refunds take 30 days.\n- Be kind.\n\n# Safety\n\nNever ask for a password.\n";
const ACME = TEXT.replace("kind.", "kind.\n- Sign as Acme.");
const COPIES = { "support_acme.md": ACME, "support_007.md": TEXT.replace("30", "60"), "support_no.md": TEXT };
const resolved = (project, tenant) => project.run(["resolve", tenant]).stdout;

test("starts a registry from copies, says who is who, and is safe to run again", () => {
  const project = folder(COPIES);
  const args = ["adopt", ...Object.keys(COPIES), "-p", "support"];
  expect(project.run([...args, "--dry-run"]).stdout).toContain("+++ tenants/acme/patches.yaml");
  expect(project.exists("registry")).toBe(false);
  expect(project.run(args)).toMatchObject({ status: 0, stdout: expect.stringMatching(/support_007\.md +007 +1 /) });
  for (const [file, text] of Object.entries(COPIES)) expect(resolved(project, file.slice(8, -3))).toBe(text);
  expect(project.run([...args, "--json"]).json()).toMatchObject({
    files: [],
    tenants: Array(3).fill({ status: "unchanged" }),
  });

  project.write({ "support_acme.md": TEXT.replace("kind.", "kind.\n- Bow.") });
  expect(project.run(args)).toMatchObject({ status: 1, stderr: expect.stringContaining("[tenant-exists]") });
  expect(resolved(project, "acme")).toBe(ACME);
  expect(project.run([...args, "--force"]).status).toBe(0);
  expect(resolved(project, "acme")).toContain("- Bow.");
});

test("refuses files that hold no prompt one by one, and reads any Unicode encoding", () => {
  const bad = {
    "empty.md": " \n",
    "binary.md": Uint8Array.from([137, 80, 78, 71, 0, 0, 0, 1]),
    "legacy.md": Buffer.from("Caf\xe9", "latin1"),
    "merge.md": "<<<<<<< HEAD\na\n=======\nb\n>>>>>>> other\n",
    "roles.prompt": "Hello",
  };
  const project = folder({ ...bad, "acme.md": Buffer.from(`\uFEFF${ACME.replaceAll("\n", "\r\n")}`, "utf16le") });
  const result = project.run(["adopt", ...Object.keys(bad), "acme.md", "-p", "support", "--json"]);
  const codes = ["empty-file", "binary-file", "bad-encoding", "merge-conflict", "adopt-unsupported"];
  expect([result.status, result.json().notices.map(({ code }) => code)]).toEqual([1, codes]);
  expect(resolved(project, "acme")).toBe(ACME);
  expect(project.exists("tenants/empty")).toBe(false);
});

test.each([
  [["a.md", "gone.md", "-p", "p"], "no-such-file"],
  [["a.md", "b c.md", "-p", "p"], "invalid-name"],
  [["a.md", "A.txt", "-p", "p"], "name-collision"],
  [["a.md", "A.txt", "-p", "p", "--tenant", "t"], "name-collision"],
  [["a.md", "-p", "cache"], "invalid-name"],
  [["a.md"], "usage"],
  [["a.md", ".", "-p", "p"], "usage"],
])("%j cannot run", (args, code) => {
  const project = folder({ "a.md": TEXT, "A.txt": TEXT, "b c.md": TEXT });
  expect(project.run(["adopt", ...args])).toMatchObject({ status: 2, stderr: expect.stringContaining(`[${code}]`) });
  expect(project.exists("registry")).toBe(false);
});

test("sees from git that a copy lags an older base, and can drop just that", () => {
  const reworded = TEXT.replace("Be kind.", "Be kind.\n- Always offer Acme's person.");
  const project = repo({ "base.md": TEXT, "acme.md": ACME, "own.md": reworded });
  project.run(["import", "base.md", "--name", "support", "--patchable", "all"]);
  const old = project.commit();
  const path = "registry/support/v1.yaml";
  project
    .edit(path, "a password.", "a password or a PIN.")
    .edit(path, "- Be kind.", "- Be kind.\n      - Always offer a person.");
  project.commit();

  const kept = project.run(["adopt", "acme.md", "--dry-run", "--json"]).json();
  expect(kept.tenants).toMatchObject([{ status: "adopted", lags: old.slice(0, 12) }]);
  expect(kept.notices[0].hint).toContain("+ Never ask for a password or a PIN.");
  expect(project.run(["adopt", "acme.md", "own.md", "--drop-lag", "--commit"]).status).toBe(0);
  const withPin = (text) => text.replace("a password.", "a password or a PIN.");
  expect(resolved(project, "acme")).toBe(withPin(ACME).replace("kind.", "kind.\n- Always offer a person."));
  expect(resolved(project, "own")).toBe(withPin(reworded));
  expect(project.git("status", "--porcelain")).toBe("");
});

test("a run that is killed while it writes leaves each file whole", async () => {
  const names = Array.from({ length: 200 }, (_, index) => `t${index}`);
  const textOf = (name) => TEXT.replace("kind.", `kind.\n- Sign as ${name}.`);
  const project = folder({ "base.md": TEXT, ...Object.fromEntries(names.map((name) => [`${name}.md`, textOf(name)])) });
  project.run(["import", "base.md", "--name", "support"]);
  const args = ["adopt", ...names.map((name) => `${name}.md`)];
  const child = project.start(args);
  const closed = new Promise((resolve) => child.on("close", resolve));
  for (const deadline = Date.now() + 30_000; !project.exists("tenants/t0/patches.yaml") && Date.now() < deadline; );
  child.kill("SIGKILL");
  await closed;
  // A file that was cut short would give another text, and be refused.
  const again = project.run([...args, "--json"]);
  expect([again.status, again.json().tenants[0].status]).toEqual([0, "unchanged"]);
}, 60_000);
