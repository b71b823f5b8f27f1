import fc from "fast-check";
import { expect, test } from "vitest";
import { afterPlan } from "../../src/change/plan.ts";
import { isError } from "../../src/core/diagnostic.ts";
import { tryResolve } from "../../src/core/resolve.ts";
import { templateFault } from "../../src/core/template-guard.ts";
import { planFork, planForkEdit, planRestore } from "../../src/migrate/index.ts";
import { planVariant } from "../../src/migrate/variant.ts";
import { snapshotOf } from "../support/project.ts";
import { renderWhole } from "../support/render.ts";
import { editOf, jinja, RENDER_DATA, runs, textOf } from "./edits.ts";

const POINT = '{{ merge_point("x") }}';
const patch = fc
  .record({
    section: fc.constantFrom("a", "b"),
    op: fc.constantFrom("append", "prepend", "replace", "redact", "inject", "find"),
    value: textOf(jinja, 2),
    passage: fc.constantFrom("Be brief.", "- yes", "kind", "Notes:"),
    lock: fc.constantFrom(undefined, undefined, undefined, true),
  })
  .map(({ passage, ...each }) => {
    if (each.op === "find") return { ...each, op: "replace", find: passage };
    return { ...each, ...(each.op === "redact" && { value: passage }), ...(each.op === "inject" && { at: "x" }) };
  });
const body = textOf(fc.oneof({ arbitrary: jinja, weight: 5 }, fc.constantFrom(POINT, "Be brief.")), 6);

/** A tenant with those of the random patches that apply, beside a feature and an agent that need not. */
const registry = fc
  .tuple(body, body, fc.array(patch, { maxLength: 6 }), patch, patch)
  .map(([a, b, drawn, feature, agent]) => {
    const filesOf = (patches) => ({
      "registry/p/v1.yaml": JSON.stringify({
        sections: { a: { text: a, patchable: true }, b: { text: b, patchable: true } },
      }),
      "registry/p/features/f.yaml": JSON.stringify({ patches: [feature] }),
      "tenants/t/patches.yaml": JSON.stringify({ base_prompt: "p@v1", patches }),
      "tenants/t/agents/g.yaml": JSON.stringify({ patches: [agent] }),
    });
    const applies = (patches) => !tryResolve(snapshotOf(filesOf(patches)), { tenant: "t" }).diagnostics.some(isError);
    const kept = [{ section: "a", op: "append", value: "Ours." }];
    for (const each of drawn) if (applies([...kept, each])) kept.push(each);
    return filesOf(kept);
  });

const USES = [{}, { features: ["f"] }, { agent: "g" }, { features: ["f"], agent: "g" }];

function whatModelGets(snapshot, use) {
  const { effective, diagnostics } = tryResolve(snapshot, { tenant: "t", prompt: "p", ...use });
  if (diagnostics.some(isError)) return undefined;
  const render = (data) => {
    try {
      return renderWhole(effective, data).text;
    } catch (thrown) {
      return thrown.code;
    }
  };
  return [effective.text, ...RENDER_DATA.map(render)];
}

function applySame(before, { plan }) {
  const after = afterPlan(before, plan);
  expect(whatModelGets(before, {})).toBeDefined();
  for (const use of USES.filter((each) => whatModelGets(before, each))) {
    expect(whatModelGets(after, use)).toEqual(whatModelGets(before, use));
  }
  return after;
}

const layerOf = (snapshot) => snapshot.tenant("t").folders[0].patches.value;

test("variant never changes a tenant's text", () => {
  const property = fc.property(registry, (files) => {
    const before = snapshotOf(files);
    const after = applySame(before, planVariant(before, { tenant: "t", name: "v" }));
    expect(layerOf(after)).toMatchObject({ basePrompt: { name: "v" }, patches: [] });
  });
  fc.assert(property, runs(80));
}, 600_000);

test("fork, and restore --as-patches after any edit of the fork, never change a tenant's text", () => {
  const property = fc.property(registry, editOf(jinja), (files, edit) => {
    const before = snapshotOf(files);
    const forked = applySame(before, planFork(before, { tenant: "t" }));
    const a = edit(tryResolve(forked, { tenant: "t" }).effective.resolved[0].text);
    fc.pre(!templateFault(a, {}));
    const edited = afterPlan(forked, planForkEdit(forked, { tenant: "t", sections: { a } }));
    const after = applySame(edited, planRestore(edited, { tenant: "t", asPatches: true }));
    expect(layerOf(after).forkedFrom).toBeUndefined();
  });
  fc.assert(property, runs(80));
}, 600_000);
