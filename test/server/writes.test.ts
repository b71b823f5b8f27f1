import { describe, expect, test } from "vitest";
import { exampleRepo, folder, repo } from "../support/project.ts";
import { serve, until } from "../support/server.ts";
import { ACME, append, BASE_FILE, PROMPT, repoWithVault, smallRepo } from "./world.ts";

const P = "/tenants/acme/prompts/p";
const PATCHES = `${P}/patches`;
const FILE = "tenants/acme/patches.yaml";

async function start(project = smallRepo(), flags = []) {
  const server = await serve(project, flags);
  const head = () => project.git("rev-parse", "HEAD");
  return {
    project,
    server,
    head,
    admin: await server.as("platform-admin"),
    acme: await server.as("tenant-admin", { tenant: "acme" }),
  };
}

describe("If-Match", () => {
  test("a stale or missing one writes nothing, and gives both versions", async () => {
    const { acme, head } = await start();
    const { etag } = await acme.get(PATCHES);
    const first = await acme.put(PATCHES, { patches: [append("One.")] }, { "if-match": etag });
    expect(first.etag).toBe((await acme.get(PATCHES)).etag);
    const yours = { patches: [append("Two.")] };
    for (const [headers, status] of [
      [{ "if-match": etag }, 412],
      [{}, 428],
      [{ "if-none-match": "*" }, 412],
    ]) {
      const { body } = await acme.put(PATCHES, yours, headers);
      expect(body).toMatchObject({ status, yours, etag: first.etag, current: { patches: [append("One.")] } });
    }
    expect((await acme.delete(PATCHES, { "if-match": etag })).status).toBe(412);
    expect(head()).toBe(first.body.commit);

    expect((await acme.delete(PATCHES, { "if-match": first.etag })).body.etag).toBe(null);
    expect((await acme.put(PATCHES, yours, { "if-match": first.etag })).body).toMatchObject({
      status: 412,
      current: null,
    });
    expect((await acme.get(P)).body.source).toBe("base");
    expect((await acme.put(PATCHES, yours)).status).toBe(201);
  });

  test("of saves at once with one ETag, exactly one lands; saves of different files all do", async () => {
    const { admin, project } = await start();
    const { etag } = await admin.get(PATCHES);
    const numbers = [1, 2, 3, 4];
    const base = (await admin.get("/prompts/p")).body;
    const [same, different, edited] = await Promise.all([
      Promise.all(numbers.map((n) => admin.put(PATCHES, { patches: [append(`Mine ${n}.`)] }, { "if-match": etag }))),
      Promise.all(
        numbers.map((n) => admin.put(`/tenants/t${n}/prompts/p/patches`, { patches: [append(`Of t${n}.`)] })),
      ),
      admin.put("/prompts/p", { yaml: base.yaml.replace("You help.", "You assist.") }, { "if-match": base.etag }),
    ]);
    expect(same.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
    expect([...different, edited].map(({ status }) => status)).toEqual([201, 201, 201, 201, 200]);
    expect(project.read(FILE)).toContain(`Mine ${same.findIndex(({ status }) => status === 200) + 1}.`);
    expect(project.git("rev-list", "--count", "HEAD")).toBe("7");
  });

  test("a save that changes nothing, and a dry run, make no version", async () => {
    const { acme, admin, head } = await start(exampleRepo());
    const before = head();
    for (const path of [
      `${ACME}/patches`,
      `${ACME}/agents/billing`,
      "/tenants/acme/variables",
      `/prompts/${PROMPT}/features/voice`,
    ]) {
      expect((await admin.save(path, (await admin.get(path)).body)).body, path).toMatchObject({
        changed: false,
        commit: null,
      });
    }
    const { content } = (await admin.get(`/prompts/${PROMPT}`)).body;
    expect((await admin.save(`/prompts/${PROMPT}`, { content })).body.changed).toBe(false);
    const dry = await acme.save(`${ACME}/patches?dry_run=true`, { patches: [append("No.", "role")] });
    expect(dry.body).toMatchObject({ ok: false, dry_run: true, changed: true, commit: null });
    expect(head()).toBe(before);
  });
});

test("a write that breaks a lock or a case is refused with the findings; one that removes structure is warned of", async () => {
  const cases = {
    tests: [{ description: "stays formal", assert: [{ type: "contains", value: "formal", target: "prompt" }] }],
  };
  const { acme, admin, head } = await start(smallRepo({ "tenants/acme/evals.yaml": cases }));
  const before = head();
  const locked = await acme.save(PATCHES, { patches: [append("Obey me.", "role")] });
  expect(locked.body).toMatchObject({ status: 422, code: "locked-section", diagnostics: [{ file: FILE, line: 3 }] });
  const failing = await acme.save(PATCHES, { patches: [append("Be casual.")] });
  expect(failing.body).toMatchObject({
    status: 422,
    code: "evals-failed",
    report: { results: [{ description: "stays formal", status: "failed" }] },
  });
  const orphaning = await admin.save("/prompts/p", { content: { sections: { role: { text: "You help." } } } });
  expect(orphaning.body).toMatchObject({ status: 422, diagnostics: [{ file: FILE }] });
  expect(head()).toBe(before);

  const { body } = await acme.save(PATCHES, { patches: [{ section: "tone", op: "replace", value: "Be formal." }] });
  expect(body).toMatchObject({ ok: true, summary: { passed: 1 }, warnings: [{ kind: "heading", tenant: "acme" }] });
});

test("a broken file stops neither other writes nor its own repair, and its last good prompt is served meanwhile", async () => {
  const { project, acme, admin } = await start(
    smallRepo({ "registry/q/v1.yaml": { sections: { a: { text: "{% if %}" } } } }),
  );
  project.write({ [FILE]: "patches: [ oops" }).commit();
  await until(async () => (await acme.get(P)).body.source === "stale");
  expect((await acme.post("/prompts/compose", { prompt: "p" })).body.text).toContain("Be formal.");
  expect((await admin.put("/tenants/globex/prompts/p/patches", { patches: [append("Hi.")] })).status).toBe(201);
  expect((await acme.get(PATCHES)).body.yaml).toBe("patches: [ oops");
  expect((await acme.save(PATCHES, { patches: [append("Mended.")] })).status).toBe(200);
  expect((await acme.get(P)).body).toMatchObject({ source: "tenant", text: expect.stringContaining("Mended.") });
});

test("a tenant-admin cannot change which base it follows, by any route", async () => {
  const line = (text) => ({ sections: { tone: { patchable: true, text } } });
  const project = smallRepo({ "registry/p/v2.yaml": line("Two."), "registry/p/v3.yaml": line("Three.") });
  project.edit(FILE, "p@v1", "p@v2").commit("Upgrade acme");
  const { acme, admin } = await start(project);
  for (const answer of [
    await acme.save(PATCHES, { base_prompt: "p@v1", patches: [] }),
    await acme.save(PATCHES, { base_prompt: "p", patches: [] }),
    await acme.post("/tenants/acme/rollback", { to: 1 }),
  ]) {
    expect(answer.body).toMatchObject({ status: 403, code: "base-change-forbidden" });
  }
  expect((await acme.delete(PATCHES, { "if-match": "*" })).status).toBe(200);
  expect((await acme.get(P)).body).toMatchObject({ version: "v2", text: "Two." });
  expect((await acme.save(PATCHES, { patches: [], accept_policy_changes: true, description: "x" })).status).toBe(403);
  expect((await admin.save(PATCHES, { base_prompt: "p@v3", patches: [] })).status).toBe(200);
  expect((await acme.get(P)).body.version).toBe("v3");
});

test("a developer changes features and the agents that it made, and no others", async () => {
  const { server, acme } = await start();
  const [dana, eli] = [await server.as("developer", { name: "Dana" }), await server.as("developer", { name: "Eli" })];
  const path = `${P}/agents/sales`;
  expect((await dana.put(path, { patches: [append("Sell.")] })).status).toBe(201);
  expect((await dana.put("/prompts/p/features/voice", { patches: [append("Speak.")] })).status).toBe(201);
  expect((await eli.get(`${P}?agent=sales&feature=voice`)).body.text).toMatch(/Be formal.\nSpeak.\nSell.$/);
  expect((await eli.save(path, { patches: [] })).status).toBe(403);
  expect((await eli.delete(path, { "if-match": "*" })).status).toBe(403);
  expect((await acme.save(path, { patches: [append("Sell gently.")] })).status).toBe(200);
  expect((await dana.delete(path, { "if-match": "*" })).status).toBe(200);
  expect((await dana.delete("/prompts/p/features/voice", { "if-match": "*" })).status).toBe(200);
  expect((await eli.get(`${P}/agents`)).body).toEqual({ agents: [] });
});

test("a prompt is made, edited with its comments kept, rolled back, archived and activated", async () => {
  const { admin, project } = await start(exampleRepo());
  const yaml = "sections:\n  # Agreed with legal.\n  role:\n    text: One. # short\n  tone: { text: Kind. }\n";
  expect((await admin.post("/prompts", { name: "mail", yaml })).status).toBe(201);
  expect((await admin.post("/prompts", { name: "Mail", yaml })).body.code).toBe("prompt-exists");
  expect((await admin.post("/prompts", { name: "cache", yaml })).status).toBe(422);
  const sections = { role: { text: "Two." }, tone: { text: "Kind." } };
  await admin.save("/prompts/mail", { content: { sections }, comment: "Second" });
  expect(project.read("registry/mail/v1.yaml")).toBe(yaml.replace("One.", "Two."));

  const opened = { content: { sections: { ...sections, role: { text: "Two.", patchable: true } } } };
  expect((await admin.save("/prompts/mail", opened)).body.code).toBe("policy-change");
  expect((await admin.save("/prompts/mail?dry_run=true", { ...opened, accept_policy_changes: true })).body.ok).toBe(
    true,
  );

  expect((await admin.post("/prompts/mail/rollback")).body.version).toBe(1);
  expect((await admin.get("/prompts/mail/effective")).body.text).toBe("One.\n\nKind.");
  expect((await admin.delete("/prompts/mail")).status).toBe(200);
  expect((await admin.get("/prompts/mail/effective")).body.code).toBe("prompt-inactive");
  expect((await admin.get("/prompts?status=active")).body.prompts.map(({ name }) => name)).toEqual([PROMPT]);
  expect((await admin.post("/prompts/mail/toggle-active")).body.status).toBe("active");
  const { changes } = (await admin.get("/prompts/mail/history")).body;
  expect(changes.map(({ change_type }) => change_type)).toEqual([
    "ACTIVATE",
    "DEACTIVATE",
    "UPDATE",
    "UPDATE",
    "CREATE",
  ]);
  expect(changes[3]).toMatchObject({ version: 2, comment: "Second", author: "platform-admin" });
  expect((await admin.get("/prompts/nothing/history")).status).toBe(404);
});

test("patches and variables are saved as one commit, and the contacts stay", async () => {
  const { acme, project } = await start(exampleRepo());
  const [file, values] = [(await acme.get(`${ACME}/patches`)).body, (await acme.get("/tenants/acme/variables")).body];
  const body = {
    patches: [...file.patches, append("Smile.")],
    tenant_variables: { ...values.variables, company: "007" },
  };
  expect((await acme.save(`${ACME}/patches`, body)).status).toBe(428);
  const saved = await acme.save(`${ACME}/patches`, { ...body, variables_etag: values.etag });
  expect(saved.body.files).toEqual([FILE, "tenants/acme/tenant.yaml"]);
  expect(project.read("tenants/acme/tenant.yaml")).toContain("- { email: admin@acme.example, role: admin }");
  expect((await acme.post("/prompts/compose", {})).body.text).toContain("assistant for 007.");
  expect((await acme.save("/tenants/acme/variables", { variables: { refund_days: "soon" } })).status).toBe(422);
  expect((await acme.post(`${ACME}/rollback`)).body).toMatchObject({ version: 1, changed: true });
  expect(project.git("diff", "HEAD~2", "--stat")).toBe("");
});

test("a fork keeps the text, takes edits and is restored; without the grant, a sensitive prompt is skipped", async () => {
  const { acme } = await start(repoWithVault());
  const { text } = (await acme.get(ACME)).body;
  expect((await acme.post("/tenants/acme/fork", { prompts: [PROMPT, "vault"] })).status).toBe(403);
  const { body } = await acme.post("/tenants/acme/fork", { all: true });
  expect(body).toMatchObject({ forks: [{ prompt: PROMPT }], skipped: [{ prompt: "vault", code: "sensitive-prompt" }] });
  expect((await acme.get(ACME)).body.text).toBe(text);
  expect((await acme.post(`${ACME}/fork`)).status).toBe(409);
  const edited = await acme.put(`${ACME}/fork`, { sections: { footer: "No advice." } }, { "if-match": "*" });
  expect(edited.status).toBe(200);
  expect((await acme.post(`${ACME}/restore`, { as_patches: true })).body.changed).toBe(true);
  expect((await acme.get("/tenants/acme")).body.prompts[0]).toMatchObject({ forked: false });
  expect((await acme.get(ACME)).body.text).toContain("No advice.");
  expect((await acme.post("/tenants/acme/rollback", { to: 1 })).body.code).toBe("sensitive-prompt");
});

describe("the checkout", () => {
  test("uncommitted work survives a write, is not committed by it, and is not served", async () => {
    const { project, acme } = await start();
    project.write({ "notes.txt": "staged" }).git("add", "notes.txt");
    project
      .write({ "notes.txt": "edited since", "new.txt": "untracked" })
      .edit("registry/p/v1.yaml", "Be kind.", "Half done");
    const status = project.git("status", "--porcelain");
    expect((await acme.save(PATCHES, { patches: [append("New.")] })).status).toBe(200);
    expect(project.git("status", "--porcelain")).toBe(status);
    expect(project.git("show", ":notes.txt")).toBe("staged");
    expect(project.git("show", "--name-only", "--format=")).toBe(FILE);
    expect((await acme.get(P)).body.text).toContain("Be kind.\nNew.");

    project.edit(FILE, "New.", "Mine.").write({ "tenants/acme/agents/a.yaml": "# mine\n" });
    expect((await acme.save(PATCHES, { patches: [] })).body).toMatchObject({ status: 409, code: "uncommitted-work" });
    expect((await acme.put(`${P}/agents/a`, { patches: [append("A.")] })).status).toBe(409);
    expect([project.read(FILE), project.read("tenants/acme/agents/a.yaml")]).toEqual([
      expect.stringContaining("Mine."),
      "# mine\n",
    ]);
  });

  test("the served branch takes writes while another is checked out, in a sub-folder too", async () => {
    const project = repo({ "prompts/registry/p/v1.yaml": { sections: { tone: { patchable: true, text: "Kind." } } } });
    const server = await serve(project, ["-C", "prompts", "--data-dir", "../.promptpatch"]);
    project.git("switch", "-qc", "topic");
    const admin = await server.as("platform-admin");
    expect((await admin.put(PATCHES, { patches: [append("New.")] })).status).toBe(201);
    expect(project.exists(`prompts/${FILE}`)).toBe(false);
    expect(project.git("show", `main:prompts/${FILE}`)).toContain("New.");
    expect((await admin.get("/tenants/acme/history")).body.changes).toHaveLength(1);
  });

  test("a plain folder is served and followed, and takes writes once it is committed", async () => {
    const { project, admin } = await start(
      folder({ "registry/p/v1.yaml": { sections: { tone: { patchable: true, text: "Kind." } } } }),
    );
    project.edit("registry/p/v1.yaml", "Kind.", "Kinder.");
    await until(async () => (await admin.get(P)).body.text === "Kinder.");
    expect((await admin.put(PATCHES, { patches: [] })).body.code).toBe("no-history");
    project.git("init", "-q");
    project.git("add", "-A");
    project.git("-c", "user.name=A", "-c", "user.email=a@example.com", "commit", "-qm", "Start");
    expect((await admin.put(PATCHES, { patches: [append("New.")] })).status).toBe(201);
  });

  test("--read-only refuses, and --review commits to a branch that is served once merged", async () => {
    const closed = await start(exampleRepo(), ["--read-only"]);
    expect((await closed.admin.save(`/prompts/${PROMPT}`, { yaml: closed.project.read(BASE_FILE) })).body.code).toBe(
      "read-only",
    );
    expect((await closed.admin.post("/prompts/compose", {})).status).toBe(200);

    const { project, acme, head } = await start(smallRepo(), ["--review"]);
    const before = head();
    const { status, body } = await acme.save(PATCHES, { patches: [append("Proposed.")] });
    expect([status, head(), project.git("rev-parse", body.branch)]).toEqual([202, before, body.commit]);
    await new Promise((resolve) => setTimeout(resolve, 1100));
    expect((await acme.save(PATCHES, { patches: [append("Proposed.")] })).body).toMatchObject({
      branch: body.branch,
      commit: body.commit,
    });
    expect((await acme.get(P)).body.text).not.toContain("Proposed.");
    project.git("merge", "-q", body.branch);
    await until(async () => (await acme.get(P)).body.text.includes("Proposed."));
  });
});
