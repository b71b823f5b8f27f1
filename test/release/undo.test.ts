import { expect, test } from "vitest";
import { exampleRepo } from "../support/project.ts";

const PROMPT = "customer_support_agent";
const BASE = `registry/${PROMPT}/v23.yaml`;

function withShippedFeature(...first) {
  const project = exampleRepo().edit(BASE, "then explain", "then say why");
  project.commit("Edit");
  const steps = ["create x --arm a --arm b+voice", "start x", "promote x --arm b --override now"];
  for (const line of [...first, ...steps.map((step) => `experiment ${step}`)]) {
    expect(project.run([...line.split(" "), "--commit"]), line).toMatchObject({ status: 0 });
  }
  return project;
}

const served = (project) => project.run(["resolve", "acme", "--json"]).json();

test.each([[[]], [[`publish ${PROMPT}`]]])(
  "a rollback just after a promotion switches that feature off %j",
  (first) => {
    const project = withShippedFeature(...first);
    expect(served(project).features).toEqual(["voice"]);
    expect(project.run(["rollback", PROMPT]).status).toBe(0);
    expect(served(project)).toMatchObject({ features: [], text: expect.stringContaining("then say why") });
  },
);

test("after a later edit, it undoes the edit and says that the feature stays", () => {
  const project = withShippedFeature().edit(BASE, "then say why", "then stop");
  process.env.GIT_COMMITTER_DATE = new Date(Date.now() + 60_000).toISOString();
  project.commit("Edit again");
  delete process.env.GIT_COMMITTER_DATE;
  expect(project.run(["rollback", PROMPT]).output).toContain("Feature voice stays on");
  expect(served(project)).toMatchObject({ features: ["voice"], text: expect.stringContaining("then say why") });
});
