import { afterAll, beforeAll, expect, test } from "vitest";
import { exampleRepo } from "../../support/project.ts";
import { serve, until } from "../../support/server.ts";

const OURS = { "x-promptpatch-console": "1" };
let project;
let server;

beforeAll(async () => {
  project = exampleRepo();
  server = await serve(project, [], { keep: true });
});
afterAll(() => server.stop());

async function signIn(body, headers = {}) {
  const answer = await server.anonymous.post("/session", body, { ...OURS, ...headers });
  const set = answer.headers.get("set-cookie");
  return { status: answer.status, set, headers: { ...OURS, cookie: `other=1; ${set?.split(";")[0]}` } };
}

test("the page and its files come under a strict policy, compressed, and with no token", async () => {
  const page = await server.anonymous.get("//");
  expect(page.headers.get("content-security-policy")).toMatch(/^default-src 'none'; .*frame-ancestors 'none'/);
  expect(page.headers.get("content-security-policy")).not.toMatch(/unsafe|\*|https?:/);
  const files = [...page.text.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, path]) => path);
  expect(files).toHaveLength(3);
  for (const path of files) {
    const { status, headers, etag, text } = await server.anonymous.get(`//${path}`);
    expect([status, headers.get("content-encoding")]).toEqual([200, "gzip"]);
    const plain = await server.anonymous.get(`//${path}`, { "accept-encoding": "gzip;q=0" });
    expect([plain.headers.get("content-encoding"), plain.text]).toEqual([null, text]);
    expect((await server.anonymous.get(`//${path}`, { "if-none-match": etag })).status).toBe(304);
  }
  expect((await server.anonymous.get("//console/missing.js")).status).toBe(404);
  expect((await server.anonymous.get("//console/..%2Findex.js")).status).toBe(400);
});

test("the cookie holds a session, not the token, and counts only from the console's own page", async () => {
  const { token } = await server.as("tenant-admin", { tenant: "acme" });
  const { set, headers } = await signIn({ token });
  expect(set).toMatch(/; HttpOnly; SameSite=Strict$/);
  expect(set).not.toContain(token);
  expect((await signIn({ token }, { origin: "https://prompts.example" })).set).toMatch(/; Secure$/);
  expect((await server.anonymous.get("/me", headers)).body).toMatchObject({ role: "tenant-admin", tenant: "acme" });

  const write = (sent) =>
    server.anonymous.put("/tenants/acme/variables", { variables: {} }, { ...sent, "if-match": "*" });
  expect((await write({ cookie: headers.cookie })).status).toBe(401);
  for (const site of ["cross-site", "same-site"]) {
    expect((await write({ ...headers, "sec-fetch-site": site })).status).toBe(401);
    expect((await signIn({ token }, { "sec-fetch-site": site })).status).toBe(403);
  }
  expect((await server.anonymous.post("/session", { token })).status).toBe(403);
  const preflight = await server.anonymous.send("OPTIONS", "/me", undefined, { origin: "https://other.example" });
  expect(preflight.headers.get("access-control-allow-origin")).toBeNull();
});

test("a session ends with its token, and signing out leaves the token", async () => {
  const client = await server.as("viewer", { name: "leaver" });
  const [first, second] = [await signIn({ token: client.token }), await signIn({ token: client.token })];
  expect((await server.anonymous.delete("/session", first.headers)).status).toBe(204);
  expect((await server.anonymous.get("/me", first.headers)).status).toBe(401);
  expect((await server.anonymous.get("/me", second.headers)).status).toBe(200);
  expect((await client.get("/me")).status).toBe(200);

  expect((await project.runAsync(["token", "revoke", "leaver"])).status).toBe(0);
  await until(async () => (await server.anonymous.get("/me", second.headers)).status === 401);
});

test("the link works once, as whoever git knows, and anything else is refused", async () => {
  const code = /code=(\S+)/.exec(server.stdout())[1];
  const { headers } = await signIn({ code });
  expect((await server.anonymous.get("/me", headers)).body).toMatchObject({
    name: "Test Author",
    role: "platform-admin",
  });
  const bodies = [{ code }, { token: "pp_wrong" }, { token: "" }, {}, { code, token: "x" }];
  expect(await Promise.all(bodies.map(async (body) => (await signIn(body)).status))).toEqual([401, 401, 401, 400, 400]);
  expect(JSON.stringify(server.logs())).not.toContain(code);
});

test.each(["--no-sign-in-link", "--trust-proxy"])("%s prints no link", async (flag) => {
  expect((await serve(exampleRepo(), [flag])).stdout()).not.toContain("sign-in");
});
