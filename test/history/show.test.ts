import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { unlessBroken } from "../../src/history/candidates.ts";
import { findServed } from "../../src/history/show.ts";
import { exampleRepo, folder, projectAt, repo, scratchFolder } from "../support/project.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { changes, randomHistory } from "./random.ts";

const shaOf = (project, ...args) => project.run(["resolve", ...args, "--json"]).json().effective_sha;
const EXAMPLE_BASE = "registry/customer_support_agent/v23.yaml";

test("an old hash gives the prompt that ran, and who wrote each layer", () => {
  const project = exampleRepo();
  project.git("config", "user.name", "Second Author");
  const commit = project.edit(PATCH_PATH, "Be formal", "Be solemn").commit("Make acme solemn");
  const then = project.run(["resolve", "acme", "--json"]).json();
  project.edit(EXAMPLE_BASE, "120 words", "80 words").commit();
  project.write({ "tenants/acme": null }).commit();

  for (const hint of [[], ["--tenant", "acme"]]) {
    const shown = project.run(["show", then.effective_sha.slice(0, 12), ...hint, "--json"]).json();
    expect(shown).toMatchObject({ ...then, commit, comment: "Make acme solemn" });
    expect(shown.layers.map(({ layer, author }) => `${layer} ${author}`)).toEqual([
      "base Test Author",
      "tenant Second Author",
      "variables Test Author",
    ]);
  }
  const { stdout } = project.run(["show", then.effective_sha]);
  expect(stdout).toContain("Second Author: Make acme solemn");
  expect(stdout.endsWith(`\n\n${then.text}\n`)).toBe(true);
  expect(project.run(["show", then.effective_sha, "--tenant", "globex"]).status).toBe(2);
});

test("a feature with an agent needs the trace's hints, and the error says so", () => {
  const project = exampleRepo();
  const hints = ["--feature", "voice", "--agent", "billing"];
  const sha = shaOf(project, "acme", ...hints);
  project.edit(EXAMPLE_BASE, "120 words", "80 words").commit();
  expect(project.run(["show", sha]).stderr).toContain("--feature, --agent");
  expect(project.run(["show", sha, ...hints, "--json"]).json()).toMatchObject({
    agent: "billing",
    features: ["voice"],
  });
});

test("what is not committed is found, with or without git", () => {
  const files = { [BASE_PATH]: BASE, [PATCH_PATH]: patchFile([append("tone", "Smile.")]) };
  for (const project of [folder(files), repo().write(files), repo({ [BASE_PATH]: BASE }).write(files)]) {
    expect(project.run(["show", shaOf(project, "acme"), "--json"]).json()).toMatchObject({
      tenant: "acme",
      commit: null,
    });
  }
});

test("a shallow clone says that history is missing, and finds the hash once it is deepened", () => {
  const origin = exampleRepo();
  const sha = shaOf(origin, "acme");
  origin.edit(EXAMPLE_BASE, "120 words", "80 words").commit();
  const clone = projectAt(scratchFolder());
  clone.git("clone", "-q", "--depth=1", `file://${origin.dir}`, ".");
  expect(clone.run(["show", sha])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("git fetch --unshallow"),
  });
  clone.git("fetch", "-q", "--unshallow");
  expect(clone.run(["show", sha]).status).toBe(0);
});

test("a damaged index is rebuilt, and a rewritten history is not believed", () => {
  const project = exampleRepo();
  const env = { PROMPTPATCH_CACHE_DIR: scratchFolder() };
  const first = shaOf(project, "acme");
  project.edit(EXAMPLE_BASE, "120 words", "80 words").commit();
  const second = shaOf(project, "acme");
  expect(project.run(["show", first], { env }).status).toBe(0);
  const hashes = join(env.PROMPTPATCH_CACHE_DIR, "hashes");
  writeFileSync(join(hashes, readdirSync(hashes)[0]), "damaged\n{}\n");
  expect(project.run(["show", first], { env }).status).toBe(0);
  project.git("reset", "-q", "--hard", "HEAD~1");
  expect(project.run(["show", second], { env }).status).toBe(2);
});

test.each(["xyz", "ab", "$(id)"])("%s is refused as a hash", (sha) => {
  expect(repo({ [BASE_PATH]: BASE }).run(["show", sha]).stderr).toContain("is not a hash");
});

test("every hash that was served over a random history is found", async () => {
  const kinds = new Set();
  await fc.assert(
    fc.asyncProperty(fc.array(changes, { minLength: 16, maxLength: 22 }), async (steps) => {
      const served = new Map();
      const project = randomHistory(steps, (snapshot) => {
        for (const tenant of [undefined, ...snapshot.tenantNames()]) {
          for (const layers of [{}, { features: ["f"] }, { agent: "a" }, { features: ["f", "g"], agent: "a" }]) {
            for (const key of ["1", "2", "3", "4", "5", "6"]) {
              const effective = unlessBroken(() =>
                resolvePrompt(snapshot, { tenant, prompt: "support", key, ...layers }),
              );
              if (effective)
                served.set(`${tenant} ${effective.sha}`, {
                  effective,
                  hints: layers.features && layers.agent ? layers : {},
                });
            }
          }
        }
      });
      const history = { repo: { top: project.dir, prefix: "" }, commit: project.git("rev-parse", "HEAD") };
      let count = 0;
      for (const { effective, hints } of served.values()) {
        const tenant = count++ % 2 ? effective.tenant : undefined;
        const found = await findServed({ history }, effective.sha, { tenant, ...hints });
        expect([found.effective.sha, found.effective.text]).toEqual([effective.sha, effective.text]);
        const { arm, agent, features, version, compiled } = effective;
        for (const kind of [arm, agent, features[0], version[0], compiled.variants[0]?.name]) kinds.add(kind);
      }
    }),
    { seed: 6, numRuns: 4, endOnFailure: true },
  );
  expect([...kinds]).toEqual(expect.arrayContaining(["canary", "a", "f", "v", "1", "formal"]));
});
