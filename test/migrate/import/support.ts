import { afterPlan } from "../../../src/change/plan.ts";
import { InvalidError } from "../../../src/core/errors.ts";
import { resolvePrompt } from "../../../src/core/resolve.ts";
import { planImport } from "../../../src/migrate/import/plan.ts";
import { snapshotOf } from "../../support/project.ts";
import { renderWhole } from "../../support/render.ts";

/** Imports `text` into an empty registry in memory, and resolves the result as any command would. */
export function imported(text, { file = "prompt.md", files = {}, ...options } = {}) {
  const beside = (name) => (Object.hasOwn(files, name) ? { file: name, text: files[name], beside } : undefined);
  const empty = snapshotOf({});
  const result = planImport(empty, { file, text, beside }, { name: "p", ...options });
  const effective = resolvePrompt(afterPlan(empty, result.plan), { prompt: "p" });
  return {
    ...result,
    effective,
    ids: result.draft.sections.map(({ id }) => id),
    yaml: result.plan.writes[0].text,
    render: (variables = {}) => renderWhole(effective, variables),
  };
}

/** Each refusal as `line: message`; none if the file imports. */
export function refusals(text, options) {
  try {
    imported(text, options);
    return [];
  } catch (error) {
    if (!(error instanceof InvalidError)) throw error;
    return error.diagnostics.map(({ line, message }) => `${line}: ${message}`);
  }
}

export const withoutEdgeLines = (text) => text.replace(/^\n+/, "").replace(/\n+$/, "");
