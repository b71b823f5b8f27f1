import Ajv from "ajv/dist/2020.js";
import { afterAll, beforeAll, expect, test } from "vitest";
import { clientOf, serve } from "../support/server.ts";
import { operationsOf, repoWithVault, takesName, tryOperation } from "./world.ts";

const [PLATFORM, TENANT, DEVELOPER, OPERATOR, VIEWER] = [
  "platform-admin",
  "tenant-admin",
  "developer",
  "operator",
  "viewer",
];
const ROLES = [PLATFORM, TENANT, DEVELOPER, OPERATOR, VIEWER];
const OPEN = ["GET /openapi.json", "POST /session", "DELETE /session"];

/** The policy, apart from the code's own table: the roles, and whether a token bound to a tenant may at all. */
const POLICY = [
  [/^GET \/audit$/, [PLATFORM, TENANT, OPERATOR], true],
  [/^GET \/prompts\/(cache\/stats|\{prompt\}\/(history|overview|compare|sections))/, ROLES, false],
  [/^GET |^POST \/prompts\/compose$/, ROLES, true],
  [/^POST \/(outcomes|inputs)$/, [PLATFORM, OPERATOR], true],
  [/\/agents\/\{agent\}$|\/try$|\/validate$/, [PLATFORM, TENANT, DEVELOPER], true],
  [/\/features\/\{feature\}$/, [PLATFORM, DEVELOPER], false],
  [/\/experiments| \/tenants\/\{tenant\}\//, [PLATFORM, TENANT], true],
  [/ \/prompts/, [PLATFORM], false],
];

function allowed({ method, path }, role, isBound) {
  const [, roles, mayBeBound] = POLICY.find(([pattern]) => pattern.test(`${method} ${path}`)) ?? [];
  if (!roles) throw new Error(`The policy does not cover ${method} ${path}.`);
  return roles.includes(role) && (isBound ? mayBeBound : role !== TENANT);
}

let project, server, operations;
beforeAll(async () => {
  project = repoWithVault();
  server = await serve(project, [], { keep: true });
  operations = (await operationsOf(server)).filter(({ method, path }) => !OPEN.includes(`${method} ${path}`));
});
afterAll(() => server?.stop());

const label = ({ method, path }) => `${method} ${path}`;
const holders = ROLES.flatMap((role) => [[role, "acme"], ...(role === TENANT ? [] : [[role, undefined]])]);

test.each(holders)(
  "%s, bound to %s, reaches exactly the routes that the policy and the document say",
  async (role, tenant) => {
    const client = await server.as(role, { tenant, sensitive: true, name: "Test Author", email: "author@example.com" });
    expect(operations.length).toBeGreaterThan(30);
    for (const operation of operations) {
      const may = allowed(operation, role, tenant !== undefined);
      const { status, body } = await tryOperation(client, operation);
      expect.soft(operation[tenant ? "x-bound-roles" : "x-roles"].includes(role), label(operation)).toBe(may);
      expect.soft(status === 403, `${label(operation)}: ${status} ${body?.detail}`).toBe(!may);
      expect
        .soft([401, 500].includes(status) || body?.code === "invalid-request", `${label(operation)}: ${body?.detail}`)
        .toBe(false);
    }
    expect(project.git("log", "-1", "--format=%s")).toBe("Add the vault");
  },
);

test.each(ROLES)("%s of another tenant is refused wherever a tenant can be named", async (role) => {
  const client = await server.as(role, { tenant: "globex", sensitive: true });
  const named = operations.filter((operation) => takesName(operation, "tenant"));
  expect(named.length).toBeGreaterThan(20);
  for (const operation of named) {
    const real = await tryOperation(client, operation, { tenant: "acme" });
    expect.soft(real.status, label(operation)).toBe(403);
    expect.soft(real.text, label(operation)).toBe((await tryOperation(client, operation, { tenant: "nobody" })).text);
  }
});

test("no route with registry data is open", async () => {
  for (const client of [
    server.anonymous,
    clientOf(server.url, `pp_${"a".repeat(43)}`),
    clientOf(server.url, "a.b.c"),
  ]) {
    for (const operation of operations)
      expect.soft((await tryOperation(client, operation)).status, label(operation)).toBe(401);
    expect((await client.get("//metrics")).status).toBe(401);
  }
  for (const path of ["//healthz", "//readyz", "/openapi.json"])
    expect((await server.anonymous.get(path)).text).not.toMatch(/vault|globex/);
});

test("without the grant, no route shows a sensitive prompt's text", async () => {
  const granted = await server.as(PLATFORM, { sensitive: true });
  const sha = (await granted.get("/tenants/acme/prompts/vault")).body.effective_sha;
  const showing = async (client) => {
    const found = [];
    for (const operation of operations) {
      for (const names of [{ sha }, { prompt: "vault", sha }]) {
        if ((await tryOperation(client, operation, names)).text.includes("SECRET")) found.push(label(operation));
      }
    }
    return new Set(found);
  };
  const withGrant = await showing(granted);
  expect(withGrant.size).toBeGreaterThan(8);
  expect(withGrant).not.toContain("GET /audit");
  expect(await showing(await server.as(PLATFORM))).toEqual(new Set());
  expect(await showing(await server.as(TENANT, { tenant: "acme" }))).toEqual(new Set());
});

test("every answer fits the document, and every example fits its schema", async () => {
  const { components } = (await server.anonymous.get("/openapi.json")).body;
  const client = await server.as(PLATFORM, { sensitive: true });
  const ajv = new Ajv({ strict: false });
  const faults = (schema, value) => (ajv.validate({ ...schema, components }, value) ? "" : ajv.errorsText());
  const ids = operations.map(({ operationId }) => operationId);
  expect(new Set(ids).size).toBe(ids.length);
  for (const operation of operations) {
    const { schema, example = {} } = operation.requestBody?.content["application/json"] ?? {};
    if (schema) expect.soft(faults(schema, example), label(operation)).toBe("");
    const { status, body, headers } = await tryOperation(client, operation, {}, { "if-match": "*" });
    if (!body) continue;
    const { content } = operation.responses[status] ?? operation.responses.default;
    expect.soft(faults(content[headers.get("content-type")].schema, body), label(operation)).toBe("");
  }
});
