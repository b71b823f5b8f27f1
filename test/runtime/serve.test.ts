import { expect, test, vi } from "vitest";
import { connect } from "../../src/runtime.ts";
import { repo } from "../support/project.ts";
import { PATCH_PATH } from "../support/samples.ts";
import { serve } from "../support/server.ts";
import { BROKEN, baseSaying, bundleOf, experiment, FILES, opened, PATIENCE, saying, thrownBy } from "./support.ts";

const NEVER = 3600;

async function connected(files, holder, options) {
  const project = repo(files);
  const server = await serve(project);
  const { token } = await server.as("operator", holder);
  const client = await opened({ url: server.url, token, ...options }, connect);
  /** Commits the files, and waits until the client serves acme that text. */
  const ship = async (changes, text) => {
    project.write(changes).commit();
    await expect.poll(() => client.acme().text, PATIENCE).toContain(text);
  };
  return { ...client, project, server, token, ship };
}

const valuesIn = (project) =>
  project
    .read(".promptpatch/outcomes.jsonl")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).value);

test("events alone bring in a commit, a broken one, its repair and a deletion", async () => {
  const files = {
    ...FILES,
    "registry/support/release.yaml": experiment(),
    "registry/other/v1.yaml": baseSaying("Other."),
  };
  const { registry, acme, project, ship } = await connected(files, {}, { pollSeconds: NEVER });
  const local = (await opened({ dir: project.dir })).registry;
  for (const key of "abcdef") {
    const request = { tenant: "acme", agent: "billing", key };
    expect(registry.resolve(request).render()).toEqual(local.resolve(request).render());
  }

  await ship({ [PATCH_PATH]: saying("Acme two.") }, "Acme two.");
  expect(acme()).toMatchObject({ source: "tenant", commit: project.git("rev-parse", "HEAD") });
  project.write({ [PATCH_PATH]: BROKEN }).commit();
  await expect.poll(() => acme().source, PATIENCE).toBe("stale");
  expect(acme().text).toContain("Acme two.");
  expect(registry.resolve({ tenant: "globex" }).source).toBe("tenant");
  await ship({ [PATCH_PATH]: saying("Acme three."), "registry/other": null }, "Acme three.");
  expect(thrownBy(() => registry.resolve({ prompt: "other" })).code).toBe("unknown-prompt");
});

test("it polls where a proxy blocks events, and an unchanged bundle is not sent again", async () => {
  const statuses = [];
  const blocking = async (url, init) => {
    if (url.endsWith("/events")) return new Response("", { status: 502 });
    const response = await fetch(url, init);
    statuses.push(response.status);
    return response;
  };
  const { ship, errors } = await connected(FILES, {}, { pollSeconds: 0.1, fetch: blocking });
  await expect.poll(() => statuses.slice(0, 3), PATIENCE).toEqual([200, 304, 304]);
  await ship({ [PATCH_PATH]: saying("Acme two.") }, "Acme two.");
  expect(errors).toEqual([]);
});

test("through an outage it serves its copy and keeps its outcomes, and then it catches up", async () => {
  const { registry, acme, project, server, token, codes, ship } = await connected(FILES, {}, { pollSeconds: NEVER });
  registry.report(acme(), { metric: "m", value: 0 });
  await registry.flush();
  await server.stop("SIGKILL");
  await expect.poll(() => acme().source, PATIENCE).toBe("stale");
  expect(acme().text).toContain("Acme one.");
  expect(codes()).toContain("server-unreachable");
  for (let value = 1; value <= 700; value++) registry.report(acme(), { metric: "m", value });
  await expect(registry.flush()).rejects.toMatchObject({ code: "server-unreachable" });
  const late = await opened({ url: server.url, token, fallback: bundleOf(), pollSeconds: 0.2 }, connect);
  expect(late.acme().source).toBe("fallback");

  project.write({ [PATCH_PATH]: saying("Acme two.") }).commit();
  await serve(project, ["--port", new URL(server.url).port]);
  for (const resolve of [acme, late.acme]) {
    await expect
      .poll(resolve, PATIENCE)
      .toMatchObject({ source: "tenant", text: expect.stringContaining("Acme two.") });
  }
  await expect.poll(() => valuesIn(project), PATIENCE).toEqual([...Array(701).keys()]);
  await ship({ [PATCH_PATH]: saying("Acme three.") }, "Acme three.");
});

test("a token that is bound to a tenant gets, hears of and reports on that tenant alone", async () => {
  const onChange = vi.fn();
  const files = { ...FILES, "registry/secret/v1.yaml": baseSaying("Hush.", { sensitive: true }) };
  const { registry, project, errors, ship } = await connected(
    files,
    { tenant: "acme" },
    { pollSeconds: NEVER, onChange },
  );
  const request = { tenant: "acme", prompt: "support" };
  expect(thrownBy(() => registry.resolve({ ...request, tenant: "globex" })).code).toBe("left-out");
  expect(thrownBy(() => registry.resolve({ ...request, prompt: "secret" })).code).toBe("unknown-prompt");

  project.write({ "tenants/globex/patches.yaml": saying("Globex two.") }).commit();
  await ship({ [PATCH_PATH]: saying("Acme two.") }, "Acme two.");
  expect(onChange).toHaveBeenCalledTimes(1);

  const prompt = registry.resolve(request);
  registry.report({ ...prompt, tenant: "globex" }, { metric: "m", value: 1 });
  registry.report(prompt, { metric: "m", value: 2 });
  registry.recordInput(prompt, { input: "Where is it?" });
  await registry.flush();
  expect(valuesIn(project)).toEqual([2]);
  expect(JSON.parse(project.read(".promptpatch/inputs.jsonl"))).toMatchObject({
    tenant: "acme",
    input: "Where is it?",
  });
  expect(errors).toMatchObject([{ code: "reports-dropped" }]);
});

test("a wrong token is refused at once, and a role that may not report is told so", async () => {
  const server = await serve(repo(FILES));
  await expect(connect({ url: server.url, token: "wrong" })).rejects.toMatchObject({ code: "access-denied" });
  const { registry, acme } = await opened({ url: server.url, token: (await server.as("viewer")).token }, connect);
  registry.report(acme(), { metric: "m", value: 1 });
  await expect(registry.flush()).rejects.toMatchObject({ code: "access-denied" });
});
