/** Resolves what a bundle would serve, so that a fault stops the build and not a request. */
import { type Diagnostic, withoutRepeats } from "../../core/diagnostic.ts";
import { InvalidError, PromptpatchError } from "../../core/errors.ts";
import type { Catalog } from "../../core/model.ts";
import type { Effective } from "../../core/resolve.ts";
import { allRoutes } from "../../core/routing.ts";
import { listTargets } from "../../core/targets.ts";
import { layerChoices, open, resolveOn } from "../engine/view.ts";
import type { WrittenBundle } from "./write.ts";

/** Gives the faults. `visit` gets each base's and tenant's prompt on every route, with each choice of layers. */
export function surveyBundle(
  catalog: Catalog,
  { prompts, tenants }: Pick<WrittenBundle, "prompts" | "tenants">,
  visit: (effective: Effective) => void,
): Diagnostic[] {
  const faults: Diagnostic[] = [];
  const included = new Set(prompts);
  const bases = prompts.map((prompt) => ({ tenant: undefined, prompt }));
  const own = listTargets(catalog, { tenants }).filter(({ prompt }) => included.has(prompt));
  for (const { tenant, prompt } of [...bases, ...own]) {
    const opened = open(catalog, tenant, prompt);
    const results =
      opened instanceof PromptpatchError
        ? [opened]
        : allRoutes(opened.routing).flatMap((route) =>
            layerChoices(opened.subject, route).map((layers) => resolveOn(opened.subject, route, layers)),
          );
    for (const result of results) {
      if (result instanceof InvalidError) faults.push(...result.diagnostics);
      else if (!(result instanceof PromptpatchError)) visit(result);
    }
  }
  return withoutRepeats(faults);
}
