import type { Command } from "commander";
import { promptJson } from "../../core/json.ts";
import { resolvePrompt } from "../../core/resolve.ts";
import { blame } from "../../history/blame.ts";
import { findRepo } from "../../source/git.ts";
import { type Flags, requestFrom, withFlags } from "../flags.ts";
import { note, print, printJson } from "../output.ts";
import { promptLabel } from "../show-prompt.ts";
import { table } from "../table.ts";
import { openWorkspace } from "../workspace.ts";

export default function define(command: Command): void {
  withFlags(command, "prompt", "ref", "draft", "feature", "agent", "key", "json")
    .argument("[tenant]", "none gives the base")
    .action(async (tenant: string | undefined, flags: Flags) => {
      const { root, snapshot } = await openWorkspace({ ref: flags.ref, tenants: [tenant ?? []].flat() });
      const effective = resolvePrompt(snapshot, requestFrom(tenant, flags));
      const lines = await blame(effective, snapshot.source, findRepo(root));
      const json = promptJson(effective);
      if (flags.json) {
        const { tenant, prompt, version, base_sha, effective_sha } = json;
        return printJson({ tenant, prompt, version, base_sha, effective_sha, lines });
      }
      const rows = lines.map(({ layer, name, file, line, commit, text }) =>
        layer
          ? [layer === "base" ? layer : `${layer} ${name}`, `${file}:${line}`, commit?.slice(0, 8) ?? "-", text]
          : [],
      );
      print(table(["layer", "from", "commit", "text"], rows));
      note(promptLabel(json));
    });
}
