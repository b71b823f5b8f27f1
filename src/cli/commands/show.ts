import type { Command } from "commander";
import { shortSha } from "../../core/hash.ts";
import { plural, printableLine } from "../../core/printable.ts";
import { findServed, type ServedJson, servedJson } from "../../history/show.ts";
import { type Flags, requestFrom, withFlags } from "../flags.ts";
import { historyOf } from "../history.ts";
import { print, printJson } from "../output.ts";
import { promptLabel, promptText } from "../show-prompt.ts";
import { openWorkspace } from "../workspace.ts";

const MAX_NAMED = 5;

export default function define(command: Command): void {
  withFlags(command, "prompt", "ref", "feature", "agent", "json")
    .argument("<sha>", "an effective SHA, or its first digits")
    .option("--tenant <name>", "look only at what this tenant was served")
    .action(async (sha: string, flags: Flags & { tenant?: string }) => {
      const { tenant, prompt, features, agent } = requestFrom(flags.tenant, flags);
      const tenants = flags.ref === undefined ? [] : tenant === undefined ? undefined : [tenant];
      const where = await historyOf(await openWorkspace({ ref: flags.ref, tenants }));
      const served = servedJson(await findServed(where, sha, { tenant, prompt, features, agent }));
      if (flags.json) printJson(served);
      else print(`${provenance(served).map(printableLine).join("\n")}\n\n${promptText(served.text)}`);
    });
}

function provenance(served: ServedJson): string[] {
  const credit = ({ commit, at, author, comment }: Partial<Omit<ServedJson, "layers">>): string =>
    commit ? `${shortSha(commit)} ${at} ${author}: ${comment?.split("\n")[0]}` : "not committed";
  const others = served.also_served_to;
  const more = others.length > MAX_NAMED ? [`and ${plural(others.length - MAX_NAMED, "other")}`] : [];
  return [
    promptLabel(served),
    `first served  ${credit(served)}`,
    ...served.layers.flatMap((layer) => [
      `${layer.layer.padEnd(13)} ${layer.file}`,
      `${"".padEnd(13)} ${credit(layer)}`,
    ]),
    ...(others.length > 0 ? [`also to       ${[...others.slice(0, MAX_NAMED), ...more].join(", ")}`] : []),
  ];
}
