import { createServer } from "node:http";
import { parse } from "csv-parse/sync";
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { clientOf, serve, until } from "../support/server.ts";
import { ACME, append, PROMPT, repoWithVault, smallRepo } from "./world.ts";

test("a token is kept as a hash outside git, and ends when it expires or is revoked", async () => {
  const project = smallRepo();
  const server = await serve(project);
  const create = async (...flags) =>
    (await project.runAsync(["token", "create", "--role", "viewer", ...flags])).stdout.trim();
  const [lasting, brief] = [await create("--name", "ci"), await create("--name", "brief", "--expires", "1s")];
  expect((await clientOf(server.url, lasting).get("/me")).body).toMatchObject({
    name: "ci",
    role: "viewer",
    tenant: null,
  });
  expect(project.read(".promptpatch/tokens.jsonl")).not.toContain(lasting.slice(3));
  expect(project.git("status", "--porcelain")).toBe("");
  await until(async () => (await clientOf(server.url, brief).get("/me")).status === 401);

  const stream = await clientOf(server.url, lasting).stream();
  expect(project.run(["token", "revoke", "ci"]).status).toBe(0);
  await until(async () => (await clientOf(server.url, lasting).get("/tenants/acme/prompts/p")).status === 401);
  project.write({ "tenants/acme/patches.yaml": null }).commit();
  await until(() => stream.ended);
  expect(stream.text).not.toContain("change");
  expect(
    project
      .run(["token", "list", "--json"])
      .json()
      .tokens.map(({ state }) => state),
  ).toEqual(["revoked", "expired"]);
  await server.stop();
  expect(JSON.stringify(server.logs())).not.toContain(lasting);
});

test.each([
  [["create", "--name", "a", "--role", "tenant-admin"], "--tenant"],
  [["create", "--name", "a", "--role", "root"], "platform-admin"],
  [["create", "--name", "a", "--role", "viewer", "--tenant", ""], "letters"],
  [["create", "--name", "a", "--role", "viewer", "--expires", "2001-01-01"], "time to come"],
  [["revoke", "nobody"], "token list"],
  [["list", "--store", "mysql://x"], "postgres://"],
])("token %j is refused", (args, words) => {
  expect(smallRepo().run(["token", ...args])).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining(words),
  });
});

test("an OIDC provider's JWTs work, and no others", async () => {
  const [ours, theirs] = [await generateKeyPair("ES256"), await generateKeyPair("ES256")];
  const keys = [{ ...(await exportJWK(ours.publicKey)), kid: "k" }];
  let isDown = true;
  const provider = createServer(({ url }, response) => {
    const document = url === "/.well-known/openid-configuration" ? { issuer, jwks_uri: `${issuer}/keys` } : { keys };
    response.writeHead(isDown ? 503 : 200).end(JSON.stringify(document));
  });
  await new Promise((listening) => provider.listen(0, "127.0.0.1", listening));
  onTestFinished(() => provider.close());
  const issuer = `http://127.0.0.1:${provider.address().port}`;
  const oidc = {
    issuer,
    audience: "prompts",
    role_claim: "realm.groups",
    roles: { admins: "tenant-admin", staff: "viewer" },
  };
  const project = smallRepo({ "promptpatch.yaml": { server: { oidc } } });
  const server = await serve(project);
  const exp = Math.floor(Date.now() / 1000) + 600;
  const good = {
    iss: issuer,
    aud: "prompts",
    sub: "u1",
    exp,
    name: "Ada",
    email: "ada@example.com",
    realm: { groups: ["x", "admins"] },
    tenant: "acme",
  };
  const sign = (claims, key = ours.privateKey, alg = "ES256") =>
    new SignJWT({ ...good, ...claims }).setProtectedHeader({ alg, kid: "k" }).sign(key);
  const statusOf = async (jwt) => (await clientOf(server.url, await jwt).get("/me")).status;

  expect(await statusOf(sign({}))).toBe(503);
  isDown = false;
  await until(async () => (await statusOf(sign({}))) === 200);
  const ada = clientOf(server.url, await sign({}));
  expect((await ada.save("/tenants/acme/prompts/p/patches", { patches: [] })).status).toBe(200);
  expect(project.git("log", "-1", "--format=%an <%ae>")).toBe("Ada <ada@example.com>");
  expect((await ada.get("/tenants/globex")).status).toBe(403);

  const notTheirs = [
    { iss: "https://other.example" },
    { aud: "other" },
    { exp: exp - 700 },
    { exp: undefined },
    { nbf: exp },
    { sub: undefined },
  ].map((claims) => sign(claims));
  const secret = Buffer.from(JSON.stringify(keys[0]));
  for (const jwt of [
    ...notTheirs,
    sign({}, theirs.privateKey),
    sign({}, secret, "HS256"),
    new UnsecuredJWT(good).encode(),
  ])
    expect(await statusOf(jwt)).toBe(401);
  const staff = { realm: { groups: ["staff"] } };
  for (const claims of [
    { realm: { groups: ["platform-admin"] } },
    { tenant: undefined },
    { ...staff, tenant: ["acme"] },
    { ...staff, tenant: "" },
    { ...staff, tenant: null },
  ]) {
    expect(await statusOf(sign(claims)), JSON.stringify(claims)).toBe(403);
  }
});

test("each token has its own rate limit", async () => {
  const server = await serve(smallRepo());
  const [eager, calm] = [await server.as("viewer", { rateLimit: 1 }), await server.as("viewer", { rateLimit: 1 })];
  const answers = await Promise.all(Array.from({ length: 30 }, () => eager.get("/tenants/acme/prompts/p")));
  expect(answers.filter(({ status }) => status === 200).length).toBeGreaterThanOrEqual(5);
  expect(answers.find(({ status }) => status === 429).headers.get("retry-after")).toBe("1");
  expect((await calm.get("/tenants/acme/prompts/p")).status).toBe(200);
  await until(async () => (await eager.get("/tenants/acme/prompts/p")).status === 200);
});

test("the audit joins commits with requests, filters, and exports without sensitive text", async () => {
  const project = repoWithVault();
  const server = await serve(project, ["--trust-proxy"]);
  const admin = await server.as("platform-admin", { sensitive: true, name: "Root" });
  const acme = await server.as("tenant-admin", { tenant: "acme", name: "=Ada()" });
  const { patches } = (await acme.get(`${ACME}/patches`)).body;
  const from = { "user-agent": "editor/1", "x-forwarded-for": "198.51.100.1, 203.0.113.9", "if-match": "*" };
  const { commit } = (
    await acme.put(`${ACME}/patches`, { patches: [...patches, append("Smile.")], comment: "Warmer" }, from)
  ).body;
  await acme.get("/tenants/acme/prompts/vault");
  await server.anonymous.get("/tenants");
  await admin.delete("/prompts/cache");
  for (const _ of [1, 2]) await admin.get("/tenants/acme/prompts/vault");
  await admin.save("/tenants/acme/prompts/vault/patches", { patches: [append("SECRET again.", "body")] });
  const entries = async (query, client = admin) => (await client.get(`/audit?${query}`)).body.entries;

  expect(await entries("actor=ada&action=change")).toMatchObject([
    {
      commit,
      tenant: "acme",
      role: "tenant-admin",
      address: "203.0.113.9",
      user_agent: "editor/1",
      change: { comment: "Warmer", version: 3 },
    },
  ]);
  expect(await entries("action=refusal")).toMatchObject([
    { actor: null, status: 401, address: "127.0.0.1" },
    { actor: "=Ada()", status: 403, code: "sensitive-prompt", prompt: "vault" },
  ]);
  expect(await entries("action=flush")).toMatchObject([{ actor: "Root" }]);
  expect(await entries("action=sensitive-read")).toMatchObject([{ actor: "Root", prompt: "vault" }]);
  expect((await entries("")).filter((entry) => entry.commit === commit)).toHaveLength(1);
  expect((await entries(`prompt=${PROMPT}&action=change`)).map((entry) => entry.commit)).toContain(commit);
  expect(await entries("until=2001-01-01")).toEqual([]);
  expect((await admin.get("/audit?limit=2")).body).toMatchObject({ entries: { length: 2 }, truncated: true });
  expect((await entries("", acme)).flatMap(({ role }) => role ?? [])).toEqual(["tenant-admin", "tenant-admin"]);

  const { text } = await admin.get("/audit?format=csv");
  expect(text).not.toContain("SECRET");
  expect(parse(text, { columns: true }).find((row) => row.commit === commit)).toMatchObject({
    actor: "'=Ada()",
    comment: "Warmer",
  });
  expect(await entries("action=export")).toHaveLength(1);

  project.write({ "registry/vault": null, "tenants/acme/vault": null }).commit("Drop the vault");
  await until(async () => (await admin.get("/prompts/vault")).status === 404);
  for (const path of ["/audit?tenant=acme", "/audit?actor=root", "/tenants/acme/history?limit=2"]) {
    expect((await (await server.as("operator")).get(path)).text, path).not.toContain("SECRET");
  }
});

test("a variant's mark guards the tenants that follow it, and a failed case shows no sensitive text", async () => {
  const project = smallRepo({
    "registry/p/v1.yaml": {
      tenant_variables: { word: { type: "string", default: "fine" } },
      sections: { tone: { patchable: true, text: "{{ tenant.word }}" } },
    },
    "registry/guarded/v1.yaml": { extends: "p@v1", sensitive: true, patches: [append("SECRET")] },
    "tenants/acme/patches.yaml": { base_prompt: "guarded@v1", patches: [append("SECRET too")] },
    "tenants/acme/evals.yaml": {
      tests: [{ description: "SECRET case", assert: [{ type: "contains", value: "fine", target: "prompt" }] }],
    },
  });
  const server = await serve(project);
  const admin = await server.as("platform-admin");
  expect((await admin.get("/tenants/globex/prompts/p")).status).toBe(200);
  for (const path of ["", "/patches", "/sections"])
    expect((await admin.get(`/tenants/acme/prompts/p${path}`)).status).toBe(403);
  const refused = await admin.put("/tenants/acme/variables", { variables: { word: "other" } });
  expect(refused.body.code).toBe("evals-failed");
  const changed = await admin.save("/prompts/p?dry_run=true", { content: { sections: { other: { text: "Other." } } } });
  for (const { text } of [refused, changed, await admin.get("/bundle"), await admin.get("/tenants/acme/history")])
    expect(text).not.toContain("SECRET");
});
