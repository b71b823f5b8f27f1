import { afterPlan } from "../../../src/change/plan.ts";
import { isError } from "../../../src/core/diagnostic.ts";
import { resolvePrompt } from "../../../src/core/resolve.ts";
import { planAdopt } from "../../../src/migrate/adopt/plan.ts";
import { baseFromText } from "../../../src/migrate/import/draft.ts";
import { baseYaml } from "../../../src/migrate/import/write.ts";
import { snapshotOf } from "../../support/project.ts";

export const BASE_PATH = "registry/p/v1.yaml";

export const importedBase = (text, options) => ({ [BASE_PATH]: baseYaml(baseFromText(text, options), BASE_PATH) });

/** Adopts `{ tenant: text }` into a registry of `files`. */
export async function adopt(files, copies, options = {}) {
  const snapshot = snapshotOf(files);
  const given = Object.entries(copies).map(([tenant, text]) => {
    const file = `p_${tenant}.md`;
    return { file, open: () => ({ file, text, beside: () => undefined }) };
  });
  const result = await planAdopt(snapshot, { prompt: { name: "p" }, files: given, ...options });
  const after = afterPlan(snapshot, result.plan);
  const effective = (tenant) => resolvePrompt(after, { tenant, prompt: "p" });
  return {
    ...result,
    after,
    effective,
    errors: result.notices.filter(isError),
    files: { ...files, ...Object.fromEntries(result.plan.writes.map(({ path, text }) => [path, text])) },
    patches: (tenant) => effective(tenant).patches.map(({ patch }) => patch),
  };
}
