import fc from "fast-check";
import { unlessBroken } from "../../src/history/candidates.ts";
import { planPublish } from "../../src/release/publish.ts";
import { repo } from "../support/project.ts";
import { append, BASE, BASE_PATH, patchFile } from "../support/samples.ts";

const KINDS = ["base", "patch", "values", "feature", "agent", "remove", "break", "variant", "release", "rename"];

export const changes = fc.record({
  kind: fc.constantFrom(...KINDS),
  tenant: fc.constantFrom("t1", "t2", "t3"),
  choice: fc.nat(2),
  merged: fc.boolean(),
});

/** Makes a commit or a merged branch for each step, and calls `seen` with what each commit holds. */
export function randomHistory(steps, seen) {
  const state = { text: "Be brief.", tone: "tone", released: [] };
  const base = () => ({
    tenant_variables: { company: { default: "us" } },
    sections: {
      role: BASE.sections.role,
      [state.tone]: { patchable: true, text: state.text, ...(state.tone !== "tone" && { renamed_from: ["tone"] }) },
      rules: BASE.sections.rules,
    },
  });
  const layer = (text) => ({ patches: [append("rules", text)] });
  const project = repo({
    [BASE_PATH]: base(),
    "registry/support/features/f.yaml": layer("f"),
    "registry/support/features/g.yaml": layer("g"),
    "tenants/t1/patches.yaml": patchFile([append("tone", "t1")]),
    "tenants/t1/agents/a.yaml": layer("a"),
  });

  const release = (word) => {
    state.text = word;
    project.write({ [BASE_PATH]: base() });
    const plan = unlessBroken(() =>
      planPublish(project.snapshot(), { prompt: "support" }, { actor: "T", now: new Date(0) }),
    );
    if (!plan) return {};
    state.released.push(plan.version);
    const last = state.released.length - 1;
    const versions = state.released.map((version, index) => {
      if (index === last && last > 0) return { version, state: "canary", percent: 50, tenants: ["t3"] };
      return { version, state: index >= last - 1 ? "default" : "retired" };
    });
    const written = Object.fromEntries(plan.writes.map(({ path, text }) => [path, text]));
    return { ...written, "registry/support/release.yaml": { versions } };
  };
  const filesFor = ({ kind, tenant, choice }, word) => {
    const own = `tenants/${tenant}`;
    const follows = [`support@${state.released[0] ?? "v1"}`, "support@v1", "support"][choice];
    if (kind === "base") state.text = word;
    if (kind === "rename") state.tone = word;
    return {
      base: () => ({ [BASE_PATH]: base() }),
      rename: () => ({ [BASE_PATH]: base() }),
      patch: () => ({ [`${own}/patches.yaml`]: patchFile([append("tone", word)], follows) }),
      values: () => ({ [`${own}/tenant.yaml`]: { variables: { company: word } } }),
      feature: () => ({ [`registry/support/features/${choice ? "f" : "g"}.yaml`]: layer(word) }),
      agent: () => ({ [`${own}/agents/a.yaml`]: { base_prompt: "support", ...layer(word) } }),
      remove: () => ({ [own]: null }),
      break: () => ({ [`${own}/patches.yaml`]: patchFile([append("role", word)]) }),
      variant: () => ({
        "registry/formal/v1.yaml": { extends: "support@v1", ...layer(word) },
        [`${own}/patches.yaml`]: patchFile([], "formal@v1"),
      }),
      release: () => release(word),
    }[kind]();
  };

  seen(project.snapshot());
  for (const [index, step] of steps.entries()) {
    if (step.merged) project.git("switch", "-qC", "side");
    project.write(filesFor(step, `word${index}`)).commit();
    seen(project.snapshot());
    if (!step.merged) continue;
    project.git("switch", "-q", "main");
    project.write({ "tenants/t4/patches.yaml": patchFile([append("tone", `main${index}`)]) }).commit();
    seen(project.snapshot());
    project.git("merge", "-q", "--no-ff", "-m", "Merge", "side");
    seen(project.snapshot());
  }
  return project;
}
