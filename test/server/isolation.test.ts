import { cpSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ROOT, repo } from "../support/project.ts";
import { serve, until } from "../support/server.ts";
import { ACME, append, BASE_FILE, operationsOf, PROMPT, smallRepo, takesName, tryOperation, VAULT } from "./world.ts";

const arms = [
  { name: "control", weight: 50 },
  { name: "voice", weight: 50, feature: "voice" },
];

/** The same history for acme, with or without other tenants in it. */
function world(isCrowded) {
  const project = repo();
  const copy = (path) => cpSync(join(ROOT, path), join(project.dir, path), { recursive: true });
  const step = (message, own, others) => {
    own();
    if (isCrowded) others();
    project.commit(isCrowded ? `${message} for globex too` : message);
  };
  const others = (files) => () => project.write(files);
  step(
    "Start",
    () => copy("registry"),
    () => copy("tenants/initech"),
  );
  step(
    "Add acme",
    () => project.write({ "notes.txt": "" }) && copy("tenants/acme"),
    () => copy("tenants/globex"),
  );
  step(
    "Reword",
    () => project.edit(BASE_FILE, "120 words", "110 words"),
    () => project.edit(BASE_FILE, "category:", "# globex asked for this\ncategory:"),
  );
  step(
    "Add a release file",
    others({ [`registry/${PROMPT}/release.yaml`]: { versions: [], experiments: [] } }),
    others({
      [`registry/${PROMPT}/release.yaml`]: {
        versions: [],
        experiments: [{ id: "globex-trial", state: "running", tenant: "globex", arms }],
      },
      "registry/globex_formal/v1.yaml": { extends: `${PROMPT}@v23`, patches: [append("Speak as globex does.")] },
      "tenants/globex/patches.yaml": { base_prompt: "globex_formal@v1", patches: [append("globex alone")] },
      "tenants/umbrella/patches.yaml": "patches: [ umbrella is broken",
    }),
  );
  project.write({ "tenants/acme/agents/sales.yaml": { patches: [append("Sell.")] } }).commit("Add sales");
  return project;
}

let servers, foreignSha;
beforeAll(async () => {
  servers = await Promise.all([false, true].map((isCrowded) => serve(world(isCrowded), [], { keep: true })));
  const globex = await servers[1].as("tenant-admin", { tenant: "globex", name: "globex's admin" });
  foreignSha = (await globex.get(`/tenants/globex/prompts/${PROMPT}`)).body.effective_sha;
  expect((await globex.save(`/tenants/globex/variables`, { variables: { company: "globex" } })).status).toBe(200);
  expect((await globex.get(ACME)).status).toBe(403);
});
afterAll(() => Promise.all((servers ?? []).map((server) => server.stop())));

/** Less commit ids, times, and the ETags of files whose comments differ. */
const steady = ({ status, text }) =>
  `${status} ${text.replace(/\b(?:[0-9a-f]{40}|[0-9a-f]{32})\b|\d{4}-\d\d-\d\dT[\d:.]+Z/g, "")}`;

test.each(["tenant-admin", "platform-admin"])(
  "a %s bound to acme gets the same answers whether or not other tenants exist",
  async (role) => {
    const clients = await Promise.all(
      servers.map((server) => server.as(role, { tenant: "acme", sensitive: true, rateLimit: 1000 })),
    );
    const ownSha = (await clients[0].get(ACME)).body.effective_sha;
    const choices = [
      {},
      { tenant: "globex" },
      { prompt: "globex_formal" },
      { prompt: "globex_forma" },
      { sha: foreignSha },
      { sha: ownSha },
      { id: "globex-trial" },
    ];
    let successes = 0;
    for (const operation of await operationsOf(servers[0])) {
      for (const names of choices.filter((each) => Object.keys(each).every((name) => takesName(operation, name)))) {
        const answers = await Promise.all(
          clients.map((client) => tryOperation(client, operation, names, { "if-match": "*" })),
        );
        expect
          .soft(steady(answers[1]), `${operation.method} ${operation.path} ${JSON.stringify(names)}`)
          .toBe(steady(answers[0]));
        successes += Number(answers[0].status === 200);
      }
    }
    expect(successes).toBeGreaterThan(25);
    for (const base_prompt of ["globex_formal", "globex_formal@v1", "globex_forma"]) {
      for (const path of [`${ACME}/patches`, `${ACME}/agents/billing`]) {
        const answers = await Promise.all(clients.map((client) => client.save(path, { base_prompt, patches: [] })));
        expect(answers[0].status).toBeGreaterThanOrEqual(400);
        expect(steady(answers[1])).toBe(steady(answers[0]));
      }
    }
  },
);

test("the crowded registry does show the others to an unbound token", async () => {
  const admin = await servers[1].as("platform-admin", { sensitive: true });
  for (const path of [
    "/tenants",
    "/prompts",
    `/prompts/${PROMPT}`,
    "/bundle",
    "/audit",
    "/tenants/acme/history",
    `/effective/${foreignSha}`,
  ]) {
    expect.soft((await admin.get(path)).text, path).toContain("globex");
  }
});

test("a bound token reads the comments of its own commits", async () => {
  const acme = await servers[1].as("viewer", { tenant: "acme" });
  expect((await acme.get("/tenants/acme/history")).body.changes.map(({ comment }) => comment)).toEqual([
    "Add sales",
    "",
    "",
  ]);
});

test("a bound token that names no tenant gets its own, and one that names two is refused", async () => {
  const acme = await servers[1].as("viewer", { tenant: "acme" });
  expect((await acme.post("/prompts/compose", {})).body.tenant).toBe("acme");
  expect((await acme.get(`/prompts/${PROMPT}/effective`)).body.tenant).toBe("acme");
  expect((await acme.get("/effective/abcd?tenant=acme&tenant=globex")).status).toBe(400);
  for (const tenant of ["ACME", "acme2", "acm", "%67lobex"])
    expect((await acme.get(`/tenants/${tenant}/prompts/${PROMPT}`)).status).toBe(403);
});

test("a bound token's bundle and events do not move with other tenants", async () => {
  const project = smallRepo();
  const server = await serve(project);
  const [acme, admin] = [await server.as("viewer", { tenant: "acme" }), await server.as("platform-admin")];
  const [own, all] = [await acme.stream(), await admin.stream()];
  const { etag } = await acme.get("/bundle");
  const count = ({ text }) => text.split("event: change").length - 1;

  await admin.put("/tenants/globex/prompts/p/patches", { patches: [append("Be loud.")] });
  await admin.post("/prompts", { name: "globex_p", content: { extends: "p@v1", patches: [append("Be very loud.")] } });
  await until(() => count(all) === 2);
  expect((await acme.get("/bundle", { "if-none-match": `W/${etag}` })).status).toBe(304);
  expect(count(own)).toBe(0);

  await admin.save("/tenants/acme/prompts/p/patches", { patches: [] });
  await until(() => count(own) === 1);
  expect((await acme.get("/bundle")).etag).not.toBe(etag);
  await server.stop();
  await until(() => own.ended && all.ended);
});

test("faults in files tell a bound token nothing of others", async () => {
  const project = smallRepo({
    "registry/globex_p/v1.yaml": { extends: "p@v1", patches: [append("Be loud.")] },
    "registry/q/v1.yaml": { sections: { a: { text: "A" } } },
    "registry/q/release.yaml": {
      versions: [],
      experiments: [
        {
          id: "x",
          state: "running",
          tenant: "globex",
          arms: [
            { name: "globex", weight: 50 },
            { name: "globex", weight: 50 },
          ],
        },
      ],
    },
    "tenants/lost/patches.yaml": { base_prompt: "globex_q", patches: [] },
  });
  const server = await serve(project);
  const admin = await server.as("platform-admin");
  for (const [tenant, prompt, secret] of [
    ["acme", "q", "globex"],
    ["lost", "p", "globex_p"],
    ["Acme", "p", '\\"acme\\"'],
  ]) {
    const path = `/tenants/${tenant}/prompts/${prompt}`;
    const client = await server.as("tenant-admin", { tenant });
    expect((await admin.get(path)).text).toContain(secret);
    for (const answer of [await client.get(path), await client.post(`${path}/fork`)]) {
      expect(answer.status).toBeGreaterThanOrEqual(400);
      expect(answer.text).not.toContain(secret);
    }
  }
  expect(project.exists("tenants/Acme")).toBe(false);
});

test("an answer that one token has had is not repeated to a token that may not have it", async () => {
  const server = await serve(
    smallRepo({
      "registry/vault/v1.yaml": VAULT,
      "registry/globex_p/v1.yaml": { extends: "p@v1", patches: [append("Be loud.")] },
    }),
  );
  const [admin, acme] = [
    await server.as("platform-admin", { sensitive: true }),
    await server.as("viewer", { tenant: "acme" }),
  ];
  expect((await acme.get("/me")).status).toBe(200);
  for (const [path, status] of [
    ["globex/prompts/p", 403],
    ["acme/prompts/vault", 403],
    ["acme/prompts/globex_p", 404],
  ]) {
    for (const _ of [1, 2]) expect((await admin.get(`/tenants/${path}`)).status).toBe(200);
    expect([
      (await acme.get(`/tenants/${path}`)).status,
      (await server.anonymous.get(`/tenants/${path}`)).status,
    ]).toEqual([status, 401]);
  }
  for (const text of ["One.", "Two."]) {
    await admin.save("/tenants/acme/prompts/p/patches", { patches: [append(text)] });
    for (const name of ["acme", "%61cme"])
      expect((await acme.get(`/tenants/${name}/prompts/p`)).body.text).toContain(text);
  }
});

test("tenants whose names start alike share no bundle, and no commit's message", async () => {
  const project = smallRepo();
  const patches = (value) => ({ base_prompt: "p@v1", patches: [append(value)] });
  project
    .write({ "tenants/acme/patches.yaml": patches("One."), "tenants/acme2/patches.yaml": patches("Two.") })
    .commit("Both");
  const server = await serve(project);
  for (const tenant of ["acme", "acme2", "acme"]) {
    const client = await server.as("viewer", { tenant });
    expect((await client.get("/bundle")).body.tenants.map(({ name }) => name)).toEqual([tenant]);
    expect((await client.get(`/tenants/${tenant}/history`)).body.changes[0].comment).toBe("");
  }
});
