import { chmodSync } from "node:fs";
import { createServer, get } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { connect } from "../../src/runtime.ts";
import { folder } from "../support/project.ts";
import { clientOf, serve, until } from "../support/server.ts";
import { bareRemote } from "./remote.ts";
import { append, smallRepo } from "./world.ts";

const P = "/tenants/acme/prompts/p";
const health = async (server) => (await server.anonymous.get("//healthz")).body;

test("reads have ETags, are counted, and follow commits made with git", async () => {
  const project = smallRepo({ "tenants/b/tenant.yaml": {}, "tenants/c/tenant.yaml": {} });
  const server = await serve(project);
  const admin = await server.as("platform-admin");
  const { etag, body } = await admin.get(P);
  expect((await admin.get(P, { "if-none-match": etag })).status).toBe(304);
  expect((await admin.get("/tenants/nobody/prompts/p")).body).toMatchObject({ tenant: "nobody", source: "base" });
  expect((await admin.get("/tenants?limit=2")).body).toMatchObject({
    tenants: [{ name: "acme" }, { name: "b" }],
    total: 3,
    next: "b",
  });
  expect((await admin.get("/tenants?after=b")).body).toMatchObject({ tenants: [{ name: "c" }], next: null });
  expect((await admin.get("/prompts/cache/stats")).body.hits).toBeGreaterThan(0);
  expect((await admin.delete("/prompts/cache?tenant=acme")).body).toEqual({ flushed: 1 });
  const metrics = (await admin.get("//metrics")).text;
  expect(metrics).toContain('promptpatch_requests_total{route="getTenantPrompt",status="304"} 1\n');
  expect(metrics).toContain('promptpatch_request_duration_seconds_bucket{route="getTenantPrompt",le="+Inf"} 3\n');
  for (const line of metrics.trimEnd().split("\n"))
    expect(line).toMatch(/^# (HELP|TYPE) \w+ .+$|^\w+(\{(\w+="[^"]*",?)+\})? [\d.e+-]+$/);

  expect((await admin.get(P)).etag).toBe(etag);
  project.edit("registry/p/v1.yaml", "Be kind.", "Be kinder.").commit();
  await until(async () => (await admin.get(P, { "if-none-match": etag })).status === 200);
  expect((await admin.get(`/effective/${body.effective_sha.slice(0, 12)}`)).body).toMatchObject({
    text: body.text,
    authors: ["Test Author"],
  });
  expect((await admin.get(`${P}?sha=${body.effective_sha}`)).body.text).toBe(body.text);

  project.write({ "tenants/acme.yaml": "patches: []" }).commit();
  await until(async () => (await admin.get(P)).body.source === "stale");
  project.write({ "tenants/acme.yaml": null, "tenants/acme": null }).commit();
  await until(async () => (await admin.get(P)).body.source === "base");
});

test("the client follows the server's writes", async () => {
  const server = await serve(smallRepo());
  const acme = await server.as("tenant-admin", { tenant: "acme" });
  const registry = await connect({ url: server.url, token: acme.token, pollSeconds: 600, onError() {} });
  onTestFinished(() => registry.close());
  await acme.save(`${P}/patches`, { patches: [append("Pushed.")] });
  await until(() => registry.resolve({ tenant: "acme" }).text.includes("Pushed."));
  expect(registry.resolve({ tenant: "acme" }).effectiveSha).toBe((await acme.get(P)).body.effective_sha);
});

test("reads go on while the worker is dead, and it comes back with what it missed", async () => {
  const project = smallRepo();
  const server = await serve(project);
  const admin = await server.as("platform-admin");
  process.kill((await until(() => server.logs().find(({ event }) => event === "listening"))).worker, "SIGKILL");
  await until(async () => (await health(server)).worker === "failing");
  expect((await admin.get(P)).body.text).toContain("Be formal.");
  project.write({ "tenants/acme": null }).commit();
  await until(async () => (await health(server)).status === "ok", 60_000);
  expect((await admin.get(P)).body.source).toBe("base");
  expect((await admin.put(`${P}/patches`, { patches: [] })).status).toBe(201);
});

test("a replica pushes before it answers, and serves through an outage and a restart in it", async () => {
  const remote = bareRemote(smallRepo());
  const [one, two] = await Promise.all([remote.replica(), remote.replica()]);
  const [writer, reader] = [await one.as("platform-admin"), await two.as("viewer")];
  const { body } = await writer.save(`${P}/patches`, { patches: [append("Pushed.")] });
  expect(remote.git("rev-parse", "main")).toBe(body.commit);
  await until(async () => (await reader.get(P)).body.text.includes("Pushed."));

  remote.away();
  const refused = await writer.save(`${P}/patches`, { patches: [] });
  expect(refused.body).toMatchObject({ status: 503, code: "remote-unavailable" });
  expect(refused.text).not.toContain(remote.dir);
  expect(await health(one)).toMatchObject({ status: "degraded", sync: "failing" });
  expect((await one.anonymous.get("//readyz")).status).toBe(200);
  await two.stop();
  const again = clientOf((await remote.replica([], { home: two.home })).url, reader.token);
  expect((await again.get(P)).body).toMatchObject({ source: "stale", text: expect.stringContaining("Pushed.") });
  remote.back();
  await until(async () => (await again.get(P)).body.source === "tenant");

  remote.write({ "hooks/update": '#!/bin/sh\n[ "$1" != refs/heads/main ]\n' });
  chmodSync(join(remote.dir, "hooks/update"), 0o755);
  expect((await writer.save(`${P}/patches`, { patches: [] })).body.code).toBe("push-refused");
  expect((await writer.get(P)).body.text).toContain("Pushed.");
  const proposer = await (await remote.replica(["--review"])).as("platform-admin");
  const proposed = (await proposer.save(`${P}/patches`, { patches: [] })).body;
  expect(remote.git("rev-parse", proposed.branch)).toBe(proposed.commit);
});

test("a base change's notice is sent, again after a failure, and not after a restart", async () => {
  const received = [];
  const receiver = createServer(async (request, response) => {
    received.push(JSON.parse(Buffer.concat(await request.toArray())).data);
    response.writeHead(received.length === 1 ? 500 : 204).end();
  });
  await new Promise((listening) => receiver.listen(0, "127.0.0.1", listening));
  onTestFinished(() => receiver.close());
  const webhook = { url: `http://127.0.0.1:${receiver.address().port}`, secret_env: "HOOK", retries: 0 };
  const project = smallRepo({
    "promptpatch.yaml": { notify: { webhook } },
    "tenants/own/patches.yaml": { base_prompt: "p@v1", patches: [{ section: "tone", op: "replace", value: "Mine." }] },
  });
  const start = () => serve(project, ["--check-every", "0.1"], { env: { HOOK: `whsec_${"a".repeat(44)}` } });
  const isAt = (commit) =>
    project.exists(".promptpatch/notices.bookmark") &&
    project.read(".promptpatch/notices.bookmark") === JSON.stringify({ commit });
  const first = await start();
  await until(() => isAt(project.git("rev-parse", "HEAD")));
  const changed = project.edit("registry/p/v1.yaml", "Be kind.", "Be kinder.").commit();
  await until(() => isAt(changed));
  await first.stop();
  const missed = project.edit("registry/p/v1.yaml", "Be kinder.", "Be kindest.").commit();
  await start();
  await until(() => isAt(missed));
  expect(received.map(({ tenant, sections }) => `${tenant} ${sections[0].base_after.slice(8)}`)).toEqual([
    "own Be kinder.",
    "own Be kinder.",
    "own Be kindest.",
  ]);
});

test("settings that break are not taken in, and allowed_hosts holds", async () => {
  const project = smallRepo({ "promptpatch.yaml": { server: { allowed_hosts: ["prompts.example"] } } });
  const server = await serve(project);
  project.write({ "promptpatch.yaml": "server: [" }).commit();
  await until(() => server.logs().some(({ event }) => event === "settings-invalid"));
  const status = (host) =>
    new Promise((resolve) =>
      get(`${server.url}/api/v1/openapi.json`, { headers: { host } }, (response) =>
        resolve(response.resume().statusCode),
      ),
    );
  expect([await status("prompts.example:443"), await status("other.example")]).toEqual([200, 421]);
  expect(await project.runAsync(["serve", "--port", "0"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("promptpatch.yaml"),
  });
});

test("a server that cannot start says why, and exits with 2", async () => {
  const project = smallRepo();
  const { port } = new URL((await serve(project)).url);
  for (const [where, flags, code] of [
    [project, ["--port", port], "listen-failed"],
    [project, ["--branch", "none"], "unknown-ref"],
    [folder(), [], "no-registry"],
    [folder(), ["--remote", project.dir, "--remote-dir", "none"], "no-registry"],
    [folder(), ["--remote", join(project.dir, "none")], "git-failed"],
  ]) {
    expect(await where.runAsync(["serve", "--port", "0", ...flags])).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(`[${code}]`),
    });
  }
});

test("a checkout that has a remote says that writes are not pushed", async () => {
  const project = smallRepo();
  const remote = bareRemote(project);
  const server = await serve(project);
  await until(() => server.logs().some(({ event }) => event === "writes-not-pushed"));
  const { body } = await (await server.as("platform-admin")).save(`${P}/patches`, { patches: [] });
  expect([project.git("rev-parse", "HEAD"), remote.git("rev-parse", "main")]).toEqual([
    body.commit,
    project.git("rev-parse", "HEAD~1"),
  ]);
});
