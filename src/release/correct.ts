/** Turns a user's correction into a case in their tenant's fixtures, so that the fault cannot come back unseen. */
import { isSeq } from "yaml";
import { afterPlan, readText } from "../change/plan.ts";
import { editYaml, newYaml } from "../change/yaml-write.ts";
import { isError, quote } from "../core/diagnostic.ts";
import { InvalidError, PromptpatchError } from "../core/errors.ts";
import { shortSha } from "../core/hash.ts";
import { requiredVariables } from "../core/render.ts";
import { type Effective, resolvePrompt, subjectOf } from "../core/resolve.ts";
import { type EvalCase, suiteFor } from "../evals/index.ts";
import type { Snapshot } from "../load/snapshot.ts";
import type { ReleasePlan, Stamp } from "./state.ts";

interface Correction {
  tenant: string;
  /** The prompt that gave the wrong reply, found from its hash. */
  served: Pick<Effective, "prompt" | "sha" | "version" | "features" | "agent">;
  /** What the user said, and what the prompt was rendered with. */
  input: string;
  variables?: Readonly<Record<string, unknown>>;
  /** The right answer, or what was wrong, in the user's words. A judge holds replies to it. */
  correction?: string;
  contains?: readonly string[];
  notContains?: readonly string[];
  description?: string;
}

export function planCorrection(
  snapshot: Snapshot,
  request: Correction,
  { actor, now }: Stamp,
): ReleasePlan & { file: string } {
  const { tenant, served, input, variables = {} } = request;
  const assert = assertionsOf(request);
  const reference = Object.entries(variables).find(([, value]) => JSON.stringify(value)?.includes('"file://'));
  if (reference) {
    const message = `A fixture would read the value of ${quote(reference[0])} as a file's name.`;
    throw new PromptpatchError("invalid-correction", message, "Leave out its `file://`.");
  }
  // A case is scoped to one layer at most.
  const agent = served.agent;
  const feature = agent === undefined && served.features.length === 1 ? served.features[0] : undefined;
  const added = {
    description: request.description ?? `correction: ${quote(input)}`,
    agent,
    feature,
    vars: Object.keys(variables).length > 0 ? variables : undefined,
    input,
    assert,
    metadata: {
      tenant,
      effective_sha: served.sha,
      version: served.version,
      added_by: actor,
      added_at: now.toISOString(),
    },
  };

  const target = { tenant, prompt: served.prompt, agent, features: feature ? [feature] : [] };
  const file = fixturesPath(snapshot, tenant, served.prompt);
  const text = withCase(readText(snapshot.source, file), file, added);
  const plan = {
    message: `Add a correction of ${shortSha(served.sha)} to the cases of ${tenant}`,
    writes: [{ path: file, text }],
    file,
  };
  const suite = suiteFor(afterPlan(snapshot, plan), target);
  const faults = [...suite.diagnostics, ...suite.cases.flatMap(({ problems }) => problems)].filter(
    (diagnostic) => isError(diagnostic) && diagnostic.file === file,
  );
  if (faults.length > 0) throw new InvalidError(faults);
  const known = new Set(suiteFor(snapshot, target).cases.map(({ hash }) => hash));
  const fresh = suite.cases.find(({ hash }) => !known.has(hash));
  if (!fresh) return { ...plan, writes: [], notes: [`${tenant} already has this case.`] };
  assertRuns(resolvePrompt(snapshot, target), fresh);
  const scope =
    served.features.length > (feature ? 1 : 0)
      ? [`The case runs without the features ${served.features.join(", ")}.`]
      : [];
  return { ...plan, notes: [...scope, `Run it with \`prompt eval ${tenant}\`.`] };
}

/** A case that cannot run would block every later change for its tenant. */
function assertRuns({ compiled, resolved }: Effective, { vars }: EvalCase): void {
  const missing = requiredVariables(compiled.base, resolved).filter((name) => !vars.some(([given]) => given === name));
  if (missing.length === 0) return;
  const message = `The case has no value for ${missing.map((name) => quote(name)).join(", ")}.`;
  throw new PromptpatchError("invalid-correction", message, "Give the trace's values with --var or --vars.");
}

function assertionsOf({
  correction,
  contains = [],
  notContains = [],
  input,
}: Correction): { type: string; value: string }[] {
  const texts = [...(correction === undefined ? [] : [correction]), ...contains, ...notContains];
  if (texts.length === 0 || [input, ...texts].some((text) => text.trim() === "")) {
    const hint = "Give the user's message, and a correction or a text that the reply must or must not contain.";
    throw new PromptpatchError("invalid-correction", "The correction would check nothing.", hint);
  }
  const rubric = `The reply agrees with this correction from a user: ${correction}`;
  return [
    ...(correction === undefined ? [] : [{ type: "llm-rubric", value: literal(rubric) }]),
    ...contains.map((text) => ({ type: "icontains", value: literal(text) })),
    ...notContains.map((text) => ({ type: "not-icontains", value: literal(text) })),
  ];
}

/** An assertion's value is a template, or after `file://` a file's name. A user's words must be neither. */
function literal(text: string): string {
  if (!/\{[{%]|^\s*file:\/\//.test(text)) return text;
  return text.replace(/\{|(?<=^\s*)f(?=ile:\/\/)/g, (character) => `{{ "${character}" }}`);
}

function fixturesPath(snapshot: Snapshot, tenant: string, prompt: string): string {
  const { binding, lineage } = subjectOf(snapshot, { tenant, prompt });
  const folders = binding?.folders ?? [];
  return (
    folders.find((folder) => folder.evalsPath)?.evalsPath ??
    `${folders[0]?.path ?? `tenants/${tenant}/${lineage.root.name}`}/evals.yaml`
  );
}

function withCase(text: string | undefined, path: string, added: object): string {
  if (text === undefined) return newYaml({ name: "evals" }, path, { tests: [added] });
  return editYaml(text, path, (document) => {
    const tests = isSeq(document.contents) ? document.contents : document.get("tests");
    if (isSeq(tests)) tests.add(document.createNode(added));
    // `tests: file://cases.csv` becomes the first item of a list.
    else document.set("tests", document.createNode([...(tests ? [tests] : []), added]));
  });
}
