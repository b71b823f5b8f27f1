/** A tenant's forks. */
import { afterPlan, type Write } from "../../change/plan.ts";
import { lineageOf } from "../../core/lineage.ts";
import { plural } from "../../core/printable.ts";
import { PATCHES } from "../../load/layer.ts";
import { dictionary, flag, list, name, record, text } from "../../load/schema.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { type ForkPlan, planFork, planForkEdit, planRestore, type RestorePlan } from "../../migrate/index.ts";
import { mayBeSensitive, sensitiveRefusal } from "../access/visibility.ts";
import { badRequest } from "../problem.ts";
import { type Call, route } from "../work/call.ts";
import { assertCurrent } from "./files.ts";
import { ownFiles } from "./patches.ts";

interface Choice {
  prompts?: string[];
  all?: boolean;
  category?: string;
}

function forkEach(snapshot: Snapshot, tenant: string, prompts: readonly string[]): Omit<ForkPlan, "skipped"> {
  const writes: Write[] = [];
  const forks = prompts.flatMap((prompt) => {
    const one = planFork(afterPlan(snapshot, { writes }), { tenant, prompt, create: true });
    writes.push(...one.plan.writes);
    return one.forks;
  });
  const what = forks.length === 1 ? forks[0]?.prompt : plural(forks.length, "prompt");
  return { plan: { message: `Fork ${what} for ${tenant}`, writes }, forks };
}

/** Prompts that are named must all be forked. Of `all` or a category, those that cannot be are skipped. */
function forkChosen(call: Call, snapshot: Snapshot, { prompts, all, category }: Choice): ForkPlan {
  const tenant = call.params.tenant as string;
  if ([prompts, all || undefined, category].filter((each) => each !== undefined).length !== 1) {
    throw badRequest("Send one of `prompts`, `all` and `category`.");
  }
  if (prompts) {
    const roots = [...new Set(prompts.map((prompt) => lineageOf(snapshot, { name: prompt }).root.name))];
    for (const prompt of roots) call.assertMaySee(prompt);
    return { ...forkEach(snapshot, tenant, roots), skipped: [] };
  }
  const found = planFork(snapshot, { tenant, all, category });
  const chosen = found.forks.map(({ prompt }) => prompt);
  const closed = call.principal.sensitive ? [] : chosen.filter((prompt) => mayBeSensitive(snapshot, prompt, tenant));
  if (closed.length === 0) return found;
  const skipped = closed.map((prompt) => ({
    prompt,
    code: "sensitive-prompt",
    reason: sensitiveRefusal(prompt).message,
  }));
  const open = chosen.filter((prompt) => !closed.includes(prompt));
  return { ...forkEach(snapshot, tenant, open), skipped: [...found.skipped, ...skipped] };
}

async function fork(call: Call, choice: Choice): Promise<object> {
  let planned: ForkPlan | undefined;
  const result = await call.write((snapshot) => {
    planned = forkChosen(call, snapshot, choice);
    return { ...planned.plan, file: call.params.prompt && ownFiles(call, snapshot).path };
  });
  return { ...result, forks: planned?.forks, skipped: planned?.skipped };
}

const OWN = "/tenants/{tenant}/prompts/{prompt}";
const WRITE = { method: "POST", needs: "write_tenants", writes: true } as const;

export const forkRoutes = [
  route<Choice>({
    ...WRITE,
    id: "forkPrompts",
    path: "/tenants/{tenant}/fork",
    summary: "Fork several prompts in one commit.",
    body: record("Which prompts.", {
      prompts: { ...list("These.", name("A prompt.")), minItems: 1, maxItems: 200 },
      all: flag("Every active prompt that is not forked yet."),
      category: text("The same, of one category."),
    }),
    example: { all: true },
    handle: (call) => fork(call, call.body),
  }),
  route({
    ...WRITE,
    id: "forkPrompt",
    path: `${OWN}/fork`,
    summary: "Give the tenant its own copy of each section that may be replaced.",
    handle: (call) => fork(call, { prompts: [call.params.prompt as string] }),
  }),
  route<{ sections: Record<string, string> }>({
    ...WRITE,
    id: "editFork",
    method: "PUT",
    path: `${OWN}/fork`,
    summary: "Set the text of a fork's sections. `If-Match` is the patch file's.",
    conditional: true,
    body: record("The new texts.", { sections: dictionary("By id. Those left out stay.", text("The whole body.")) }, [
      "sections",
    ]),
    example: { sections: { tone: "Be brief." } },
    handle: (call) =>
      call.write((snapshot) => {
        const { tenant, prompt, path } = ownFiles(call, snapshot);
        assertCurrent(call, snapshot, path, PATCHES.schema);
        return { ...planForkEdit(snapshot, { tenant, prompt, sections: call.body.sections }), file: path };
      }),
  }),
  route<{ as_patches?: boolean; drop_lag?: boolean; force?: boolean }>({
    ...WRITE,
    id: "restorePrompt",
    path: `${OWN}/restore`,
    summary: "End a fork. `If-Match` is checked if it is sent.",
    conditional: true,
    body: record("How.", {
      as_patches: flag("Keep the tenant's text, as the smallest patches."),
      drop_lag: flag("With `as_patches`: a section that was never edited takes the base's newer text."),
      force: flag("Also for a tenant that has patches but no fork."),
    }),
    async handle(call) {
      const { as_patches: asPatches, drop_lag: dropLag, force } = call.body;
      let planned: RestorePlan | undefined;
      const result = await call.write((snapshot) => {
        const { tenant, prompt, path } = ownFiles(call, snapshot);
        if (call.ifMatch !== undefined) assertCurrent(call, snapshot, path, PATCHES.schema);
        planned = planRestore(snapshot, { tenant, prompt, asPatches, dropLag, force });
        return { ...planned.plan, file: path };
      });
      return { ...result, patches: planned?.patches, lagging: planned?.lagging };
    },
  }),
];
