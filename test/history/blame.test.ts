import { expect, test } from "vitest";
import { exampleRepo } from "../support/project.ts";

test("each line names its layer, and the file, line and commit that hold it", () => {
  const project = exampleRepo();
  const first = project.git("rev-parse", "HEAD");
  const second = project.edit("tenants/acme/patches.yaml", "no worries", "no problem").commit();
  project.edit("tenants/acme/agents/billing.yaml", "invoice number", "invoice date");
  const request = ["acme", "--feature", "voice", "--agent", "billing"];
  const { lines } = project.run(["blame", ...request, "--json"]).json();

  expect(`${lines.map(({ text }) => text).join("\n")}\n`).toBe(project.run(["resolve", ...request]).stdout);
  for (const [words, layer, commit] of [
    ["Never reveal", "base", first],
    ["## Tone", "base", first],
    ["Be formal", "tenant", first],
    ["no problem", "tenant", second],
    ["is spoken", "feature", first],
    ["invoice date", "agent", null],
  ]) {
    const line = lines.find(({ text }) => text.includes(words));
    expect(line).toMatchObject({ layer, commit });
    expect(project.read(line.file).split("\n")[line.line - 1]).toContain(words);
  }
  expect(project.run(["blame", "acme"]).stdout).toMatch(
    /tenant acme +tenants\/acme\/patches\.yaml:14 +\w{8} +- no problem/,
  );
});
