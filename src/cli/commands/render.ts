import type { Command } from "commander";
import { render } from "../../core/budget.ts";
import { renderedJson } from "../../core/json.ts";
import { plural } from "../../core/printable.ts";
import { accepted, tryResolve } from "../../core/resolve.ts";
import { countTokens } from "../../source/tokens.ts";
import { collect, type Flags, requestFrom, withFlags } from "../flags.ts";
import { note } from "../output.ts";
import { noteDiagnostics, showPrompt } from "../show-prompt.ts";
import { type VariableFlags, variablesFrom } from "../variables.ts";
import { openWorkspace } from "../workspace.ts";

export default function define(command: Command): void {
  withFlags(command, "prompt", "ref", "draft", "feature", "agent", "key", "json")
    .argument("[tenant]", "none gives the base")
    .option(
      "--var <name=value>",
      "a variable: text, or JSON where its schema wants something else; may be repeated",
      collect,
    )
    .option("--vars <file>", "variables from a YAML or JSON file; - is standard input")
    .action(async (tenant: string | undefined, flags: Flags & VariableFlags) => {
      const { snapshot } = await openWorkspace({ ref: flags.ref, tenants: [tenant ?? []].flat(), only: tenant });
      const resolution = tryResolve(snapshot, requestFrom(tenant, flags));
      const effective = accepted(resolution);
      await noteDiagnostics(snapshot.source, resolution.diagnostics);
      const rendered = render(effective, variablesFrom(flags, effective), countTokens);
      const { history, agent } = rendered.cut;
      const cut = [history > 0 ? plural(history, "history message") : [], agent ? "the agent layer" : []].flat();
      if (cut.length > 0) note(`Cut to fit the budget: ${cut.join(" and ")}.`);
      showPrompt(renderedJson(rendered), flags.json);
    });
}
