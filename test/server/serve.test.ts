import { expect, test } from "vitest";
import { exampleRepo } from "../support/project.ts";
import { clientOf, serve } from "../support/server.ts";

test("the example is served, and takes a write, with no set-up but a token", async () => {
  const project = exampleRepo();
  const server = await serve(project);
  const made = project.run(["token", "create", "--name", "Ada", "--role", "tenant-admin", "--tenant", "acme"]);
  expect(made.stdout).toMatch(/^pp_[\w-]{43}\n$/);
  const ada = clientOf(server.url, made.stdout.trim());
  const path = "/tenants/acme/prompts/customer_support_agent";
  expect((await ada.get(path)).body).toEqual({
    ...project.run(["resolve", "acme", "--json"]).json(),
    source: "tenant",
  });

  const { body: file, etag } = await ada.get(`${path}/patches`);
  file.patches.push({ section: "tone", op: "append", value: "Sign off with Cheers." });
  const saved = await ada.put(`${path}/patches`, { ...file, comment: "Sign off" }, { "if-match": etag });
  expect(saved.body).toMatchObject({ ok: true, changed: true, commit: project.git("rev-parse", "HEAD") });
  expect(project.git("log", "-1", "--format=%an: %s")).toBe("Ada: Sign off");
  expect((await ada.get(path)).body.text).toContain("Sign off with Cheers.");
  expect(project.git("status", "--porcelain")).toBe("");
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(await server.stop()).toBe(0);
});
