import { expect, test } from "vitest";
import { textSha } from "../../../src/core/hash.ts";
import { folder, repo } from "../../support/project.ts";
import { serve, until } from "../../support/server.ts";

const BASE = "registry/help/v2.yaml";
const base = (tone, more = {}) => ({
  sections: {
    role: { text: "You help people with their orders, bills and accounts." },
    tone: { patchable: true, text: tone },
  },
  ...more,
});
const file = (name, patches, more = {}) => ({
  [`tenants/${name}/patches.yaml`]: { base_prompt: "help@v2", patches, ...more },
});
const rewrite = (value, based_on) => [{ section: "tone", op: "replace", value, based_on }];

test("the map and the notices agree on who is behind, with or without based_on", async () => {
  const project = repo({
    "registry/help/v1.yaml": base("Be old."),
    [BASE]: base("Be kind."),
    ...file("adder", [{ section: "tone", op: "append", value: "Smile." }]),
    ...file("broken", [{ section: "role", op: "append", value: "No." }]),
    ...file("forked", rewrite("Be kind.", textSha("Be kind.")), { forked_from: { version: "v2", base_sha: "0" } }),
    ...file("pinned", rewrite("Be mine."), { base_prompt: "help@v1" }),
    ...file("unstamped", rewrite("Be curt.")),
  });
  project.write({ [BASE]: base("Be kinder.") }).commit();
  project.write({ [BASE]: base("Be kindest.") }).commit();
  project
    .write({
      ...file("later", rewrite("Be curt.")),
      ...file("unstamped", rewrite("Be curt."), { description: "Touched." }),
    })
    .commit();
  const admin = await (await serve(project)).as("platform-admin");
  const rows = async () =>
    Object.fromEntries((await admin.get("/prompts/help/overview")).body.tenants.map((row) => [row.tenant, row]));
  const notices = async (tenant) => (await admin.get(`/tenants/${tenant}/notices`)).body.notices;

  const all = await rows();
  expect(all).toMatchObject({
    adder: { sections: { tone: "adds" }, inherited: 1 },
    broken: { error: "locked-section" },
    forked: { fork: "forked", sections: { tone: "replaces" } },
    pinned: { follows: "v1", outdated: true },
  });
  expect(Object.keys(all).filter((name) => all[name].behind)).toEqual(["forked", "unstamped"]);
  for (const name of Object.keys(all))
    expect((await notices(name)).map(({ section }) => section)).toEqual(all[name].behind ?? []);
  expect(await notices("forked")).toMatchObject([{ reason: "fork", base_before: "Be kind.", base_now: "Be kindest." }]);

  const [{ based_on }] = await notices("unstamped");
  await admin.save("/tenants/unstamped/prompts/help/patches", { patches: rewrite("Be curt.", based_on) });
  expect([(await rows()).unstamped.behind, await notices("unstamped")]).toEqual([undefined, []]);
  project.write({ "promptpatch.yaml": { audit: { min_inherited: 0.95 } } }).commit();
  await until(async () => (await rows()).later.fork === "close");
});

test("a folder with no git still has notices, from based_on, and a sensitive prompt's need the grant", async () => {
  const server = await serve(
    folder({ [BASE]: base("Be kind.", { sensitive: true }), ...file("acme", rewrite("Mine.", "abcdef123456")) }),
  );
  const noticesAs = async (holder) =>
    (await (await server.as("viewer", holder)).get("/tenants/acme/notices")).body.notices;
  expect(await noticesAs({ sensitive: true })).toMatchObject([{ base_before: null, yours: "Mine." }]);
  expect(await noticesAs({})).toEqual([]);
});

test("two versions are compared, but not a commit outside the history, nor a text that was sensitive then", async () => {
  const project = repo({ [BASE]: base("Be secret.", { sensitive: true }) });
  const secret = project.git("rev-parse", "HEAD");
  const from = project.write({ [BASE]: base("Be kind.") }).commit();
  project.git("checkout", "-qb", "proposed");
  const aside = project.write(file("acme", rewrite("Be rude."))).commit();
  project.git("checkout", "-q", "main");
  project.write(file("acme", rewrite("Be curt."))).commit();
  const acme = await (await serve(project)).as("tenant-admin", { tenant: "acme" });
  const compare = (commit) => acme.get(`/tenants/acme/prompts/help/compare?from=${commit}`);

  const { body } = await compare(from);
  expect(body.sections[0].lines.map(({ kind, text }) => [kind, text])).toEqual([
    ["removed", "Be kind."],
    ["added", "Be curt."],
  ]);
  expect(body.after).toBe((await acme.get("/tenants/acme/prompts/help")).body.effective_sha);
  const refused = await Promise.all([aside, "0".repeat(40), "--all", secret].map(compare));
  expect(refused.map(({ status }) => status)).toEqual([404, 404, 400, 403]);
});
