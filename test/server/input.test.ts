import { request } from "node:http";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { serve } from "../support/server.ts";
import { append, operationsOf, smallRepo, tryOperation } from "./world.ts";

const PATCHES = "/tenants/new/prompts/p/patches";
let project, server, admin;
beforeAll(async () => {
  project = smallRepo();
  server = await serve(project, [], { keep: true });
  admin = await server.as("platform-admin", { rateLimit: 10_000 });
});
afterAll(() => server?.stop());

/** Unlike fetch, it leaves the path as it is, and sends no length. */
function raw(method, path, body) {
  const { hostname, port } = new URL(server.url);
  return new Promise((resolve, reject) => {
    const sent = request(
      { hostname, port, method, path, headers: { authorization: `Bearer ${admin.token}` } },
      (response) => resolve(response.resume().statusCode),
    );
    if (body) sent.write(body);
    sent.on("error", reject).end();
  });
}

test.each([
  ["not JSON", "{", 400, "not JSON"],
  ["a list", "[]", 400, "must be object"],
  ["null", "null", 400, "must be object"],
  ["no patches", {}, 400, "patches"],
  ["an unknown key", { patches: [], coment: "x" }, 400, 'Did you mean \\"comment\\"'],
  ["an unknown inner key", { patches: [{ ...append("x"), lok: true }] }, 400, "patches.0"],
  ["a prototype key", '{"patches":[],"__proto__":{"a":1}}', 400, "__proto__"],
  ["an unknown operation", { patches: [{ ...append("x"), op: "add" }] }, 400, "append, prepend"],
  ["a ref that leaves the registry", { base_prompt: "../../p", patches: [] }, 400, "name@v23"],
  ["another tenant's id", { tenant_id: "acme", patches: [] }, 422, "tenant-mismatch"],
  ["half a character", '{"patches":[{"section":"tone","op":"append","value":"\\ud83d"}]}', 400, "surrogate"],
  [
    "endless nesting",
    `{"patches":[],"tenant_variables":{"a":${"[".repeat(50_000)}${"]".repeat(50_000)}}}`,
    400,
    "nested",
  ],
  ["a broken template", { patches: [append("{% if")] }, 422, "template"],
  ["a file over its limit", { patches: [append("x".repeat(2_200_000))] }, 422, "2 MiB"],
  ["a body over its limit", { patches: [append("x".repeat(3_200_000))] }, 413, "3 MiB"],
])("a body with %s is refused", async (_, body, status, words) => {
  const answer = await admin.put(PATCHES, body);
  expect([answer.status, answer.headers.get("content-type")]).toEqual([status, "application/problem+json"]);
  expect(answer.text).toContain(words);
  expect(project.exists("tenants/new")).toBe(false);
});

test("a body with no stated length is held to the limit too", async () => {
  expect(await raw("PUT", `/api/v1${PATCHES}`, "x".repeat(3_200_000))).toBe(413);
});

test("a name that is not one is refused in every place of every path", async () => {
  for (const { method, path } of await operationsOf(server)) {
    for (const [slot] of path.matchAll(/\{\w+\}/g)) {
      for (const name of ["..", "..%2F..%2Fx", ".git", "--all", "a%00b", "HEAD~1", "%E0%A4%A", ""]) {
        const target = path.replace(slot, name).replace(/\{\w+\}/g, "p");
        expect.soft(await raw(method, `/api/v1${target}`), `${method} ${target}`).toBe(400);
      }
    }
  }
});

test("an unknown route, method or parameter says what there is", async () => {
  expect((await admin.get("/nothing")).body.code).toBe("unknown-route");
  expect((await admin.post("/tenants")).headers.get("allow")).toBe("GET");
  expect((await admin.get("/tenants/acme/prompts/p?features=a")).body.hint).toBe('Did you mean "feature"?');
  for (const query of ["limit=0", "limit=x", "since=yesterday", "format=xml", "ref=HEAD"])
    expect((await admin.get(`/audit?${query}`)).status).toBe(400);
  expect((await admin.put(`${PATCHES}?dry_run=yes`, { patches: [] })).status).toBe(400);
  expect((await admin.get("/tenants/acme/prompts/p?agent=none")).body.code).toBe("unknown-agent");
  expect((await admin.get("/tenants/Acme/prompts/p")).body.hint).toContain('"acme"');
  expect((await admin.put("/tenants/Acme/prompts/p/patches", { patches: [] })).status).toBe(404);
});

test("no value in any field of any route is the server's fault", async () => {
  const value = fc.oneof(
    fc.constantFrom("p", "acme", "v1", "1.0.0", "constructor", "", 1, true, [], {}, ["p"], { constructor: {} }),
    fc.jsonValue({ maxDepth: 2 }),
  );
  const values = fc.sample(value, { seed: 7, numRuns: 1000 });
  for (const operation of await operationsOf(server)) {
    const fields = Object.keys(operation.requestBody?.content["application/json"].schema.properties ?? {});
    const names = [...fields, ...operation.parameters.flatMap((each) => (each.in === "query" ? each.name : []))];
    for (const name of [...names, ...names].filter((each) => !operation.path.includes(`{${each}}`))) {
      const given = { prompt: "p", [name]: values.pop() };
      expect
        .soft((await tryOperation(admin, operation, given)).status, `${operation.operationId} ${JSON.stringify(given)}`)
        .toBeLessThan(500);
    }
  }
});

test("any text is stored and served exactly, and a name or comment stays what it is in the commit", async () => {
  const odd = await server.as("platform-admin", { name: "Zoë\nauthor Eve <e@example.com> 1 +0000" });
  const texts = ["007", "no", "a: b # c", "  indented\n\ttab", "<<: *a", "日本語 🙂", "---\n...", "'\"\\"];
  const comment = "--amend\ndata 3\nD tenants/acme/patches.yaml\n\u0001\u0000";
  const saved = await odd.put("/tenants/odd/prompts/p/patches", {
    patches: texts.map((text) => append(text)),
    comment,
  });
  expect(saved.body.detail).toBeUndefined();
  expect((await odd.get("/tenants/odd/prompts/p/patches")).body.patches.map(({ value }) => value.trimEnd())).toEqual(
    texts,
  );
  expect((await odd.get("/tenants/odd/prompts/p")).body.text).toContain(texts.join("\n"));
  expect(project.git("show", "--name-only", "--format=")).toBe("tenants/odd/patches.yaml");
  expect((await odd.get("/tenants/odd/history")).body.changes).toMatchObject([
    { author: expect.stringMatching(/^Zoë author Eve/) },
  ]);
  project.git("fsck", "--strict");
});
