// What the client does with answers that `prompt serve` does not give on request. serve.test.ts has the real server.
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { connect } from "../../src/runtime.ts";
import { PATCH_PATH } from "../support/samples.ts";
import { BROKEN, bundleOf, FILES, opened, PATIENCE, saying } from "./support.ts";

/** A test may replace any of `routes`. */
async function mockServer() {
  const state = { bundle: bundleOf(), requests: [], stored: [], streams: [] };
  const routes = {
    bundle(response, request) {
      const etag = `"${state.bundle.slice(13, 77)}"`;
      response.writeHead(request.headers["if-none-match"] === etag ? 304 : 200, { etag }).end(state.bundle);
    },
    events(response) {
      state.streams.push(response);
      response.writeHead(200, { "content-type": "text/event-stream" }).write(": connected\n\n");
    },
    outcomes(response, _, { outcomes }) {
      state.stored.push(...outcomes);
      response.end(JSON.stringify({ accepted: outcomes.length, rejected: [] }));
    },
  };
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const route = request.url.split("/").at(-1);
    state.requests.push({ route, url: request.url, authorization: request.headers.authorization });
    routes[route](response, request, body && JSON.parse(body));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(state, {
    url,
    routes,
    count: (route) => state.requests.filter((each) => each.route === route).length,
    open: (options) => opened({ url, token: "secret", ...options }, connect),
  });
}

const answering =
  (status, body = "", headers = {}) =>
  (response) =>
    response.writeHead(status, headers).end(body);
const SECOND = bundleOf({ ...FILES, [PATCH_PATH]: saying("Acme two.") });

test("an event that arrives in pieces brings the change in, and a heartbeat asks for nothing", async () => {
  const server = await mockServer();
  const { acme } = await server.open({ pollSeconds: 1000 });
  await expect.poll(() => server.count("bundle"), PATIENCE).toBe(2);
  server.bundle = SECOND;
  for (const piece of [": ping\n\n", ": ping\n\n", "event: change\r\nda", "ta: {}\r\n\r\n"]) {
    await new Promise((resolve) => server.streams[0].write(piece, () => setTimeout(resolve, 20)));
  }
  await expect.poll(() => acme().text, PATIENCE).toContain("Acme two.");
  expect(server.count("bundle")).toBe(3);
});

test.each([
  ["is refused", answering(404)],
  ["is held back by a proxy", (response) => response.writeHead(200).flushHeaders()],
])("it polls while the event stream %s", async (_, events) => {
  const server = await mockServer();
  server.routes.events = events;
  const { acme, errors } = await server.open({ pollSeconds: 0.05 });
  await expect.poll(() => server.count("bundle"), PATIENCE).toBeGreaterThan(3);
  server.bundle = SECOND;
  await expect.poll(() => acme().text, PATIENCE).toContain("Acme two.");
  expect(errors).toEqual([]);
});

test.each([
  ["half a bundle", answering(200, SECOND.slice(0, 300)), "bundle-damaged"],
  ["a sign-in page", answering(200, "<html>"), "bundle-damaged"],
  ["a redirect", answering(302, "", { location: "/login" }), "server-refused"],
  ["a refusal", answering(401, '{"detail":"The token has expired."}'), "access-denied"],
  ["silence", () => {}, "server-unreachable"],
  ["a cut connection", (response) => response.destroy(), "server-unreachable"],
])("after %s it serves its copy as stale, and then recovers", async (_, answer, code) => {
  const server = await mockServer();
  const { registry, acme, codes } = await server.open({ watch: false, timeoutSeconds: 2 });
  const { bundle } = server.routes;
  server.routes.bundle = answer;
  await Promise.all([registry.refresh(), expect(server.open({ timeoutSeconds: 2 })).rejects.toMatchObject({ code })]);
  expect(acme()).toMatchObject({ source: "stale", text: expect.stringContaining("Acme one.") });
  expect(codes()).toEqual([code]);
  server.routes.bundle = bundle;
  await registry.refresh();
  expect(acme().source).toBe("tenant");
});

test("a tenant that is broken on the server keeps its last good prompt", async () => {
  const server = await mockServer();
  const { registry, acme } = await server.open({ watch: false });
  server.bundle = bundleOf({ ...FILES, [PATCH_PATH]: BROKEN });
  await registry.refresh();
  expect(acme()).toMatchObject({ source: "stale", text: expect.stringContaining("Acme one.") });
});

test("it leaves a server alone for as long as that asks", async () => {
  const server = await mockServer();
  server.routes.bundle = answering(429, "", { "retry-after": "60" });
  const { acme } = await server.open({ pollSeconds: 0.01, fallback: bundleOf() });
  await new Promise((resolve) => setTimeout(resolve, 300));
  expect([acme().source, server.count("bundle")]).toEqual(["fallback", 1]);
});

test("it keeps a path prefix, asks for a fresh token each time, and quotes no secret", async () => {
  const server = await mockServer();
  let count = 0;
  const { registry } = await server.open({
    url: `${server.url}/prompts/api/v1/`,
    token: async () => `t${++count}\n`,
    watch: false,
  });
  await registry.refresh();
  expect(server.requests).toMatchObject(
    [1, 2].map((n) => ({ url: "/prompts/api/v1/bundle", authorization: `Bearer t${n}` })),
  );
  for (const options of [
    { token: "hush\nhush" },
    { token: undefined },
    { url: server.url.replace("//", "//me:hush@") },
  ]) {
    await expect(server.open(options)).rejects.toMatchObject({
      code: "invalid-option",
      message: expect.not.stringContaining("hush"),
    });
  }
});

test("outcomes stay queued until a real server takes them, and a batch that is too large is halved", async () => {
  const server = await mockServer();
  const { registry, acme } = await server.open({ watch: false });
  const { outcomes } = server.routes;
  for (let value = 0; value < 8; value++) registry.report(acme(), { metric: "m", value });
  for (const answer of [answering(503), answering(403), answering(200, "<html>")]) {
    server.routes.outcomes = answer;
    await expect(registry.flush()).rejects.toThrow();
  }
  server.routes.outcomes = (response, request, body) =>
    (body.outcomes.length > 2 ? answering(413) : outcomes)(response, request, body);
  await registry.flush();
  expect(server.stored.map(({ value }) => value)).toEqual([...Array(8).keys()]);
});

test.each([
  answering(400, '{"detail":"No good."}'),
  answering(200, '{"accepted":0,"rejected":[{"index":0,"problem":"No good."}]}'),
])("records that the server rejects are reported, and not sent again (%#)", async (answer) => {
  const server = await mockServer();
  server.routes.outcomes = answer;
  const { registry, acme, errors } = await server.open({ watch: false });
  registry.report(acme(), { metric: "m", value: 1 });
  await registry.flush();
  await registry.flush();
  expect(errors).toMatchObject([{ code: "reports-dropped", message: expect.stringContaining("No good.") }]);
  expect(server.count("outcomes")).toBe(1);
});

test("close ends the event stream", async () => {
  const server = await mockServer();
  const { registry, acme } = await server.open();
  await expect.poll(() => server.streams.length, PATIENCE).toBe(1);
  await registry.close();
  await expect.poll(() => server.streams[0].destroyed, PATIENCE).toBe(true);
  expect(acme().source).toBe("tenant");
});
