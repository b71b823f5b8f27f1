import type { Command } from "commander";
import { isError } from "../../core/diagnostic.ts";
import { diagnosticJson } from "../../core/json.ts";
import { findPrompt } from "../../core/lineage.ts";
import { plural, printable, printableLine } from "../../core/printable.ts";
import { findTenant } from "../../core/resolve.ts";
import { diffText, withContext } from "../../diff/text.ts";
import { locate } from "../../load/locate.ts";
import { openSnapshot } from "../../load/snapshot.ts";
import { type Delivery, deliverNotices } from "../../migrate/notify/deliver.ts";
import { type Notice, noticesBetween, unreadFiles } from "../../migrate/notify/notices.ts";
import { commitSource } from "../../source/commit.ts";
import { requireRepo } from "../../source/git.ts";
import { formatDiagnostics } from "../diagnostics.ts";
import { unified } from "../diff/text.ts";
import { collect, type Flags, promptName, withFlags } from "../flags.ts";
import { note, print, printJson, reportFindings } from "../output.ts";
import { colours } from "../style.ts";
import { openWorkspace } from "../workspace.ts";

interface NotifyFlags extends Flags {
  from: string;
  to?: string;
  tenant?: string[];
  dryRun?: boolean;
}

export default function define(command: Command): void {
  withFlags(command, "prompt", "json")
    .requiredOption("--from <ref>", "the commit before the change")
    .option("--to <ref>", "the commit after it; by default the work tree")
    .option("--tenant <name>", "tell only this tenant; may be repeated", collect)
    .option("--draft", "also count changes that are not served to everyone yet")
    .option("--dry-run", "print the notices, and post nothing")
    .action(async (flags: NotifyFlags) => {
      const { tenant: tenants, draft, dryRun } = flags;
      const { root, snapshot: after } = await openWorkspace({ ref: flags.to, tenants });
      const before = openSnapshot(await commitSource(requireRepo(root), flags.from, { tenants }), after.cache);
      const prompt = promptName(flags);
      for (const tenant of tenants ?? []) findTenant(after, tenant);
      if (prompt !== undefined) findPrompt(after, prompt);
      const webhook = after.settings().notify?.webhook;
      const notices = noticesBetween(before, after, { tenants, draft }).filter(
        (notice) => prompt === undefined || notice.prompt === prompt,
      );
      const faults = locate(after.source, unreadFiles(after, tenants));
      if (faults.some(isError)) reportFindings();
      if (!flags.json && notices.length > 0) print(notices.map(textOf).join("\n\n"));

      const deliveries = webhook && !dryRun ? await deliverNotices(notices, webhook) : [];
      if (flags.json)
        printJson({ notices, deliveries, dry_run: Boolean(dryRun), diagnostics: faults.map(diagnosticJson) });
      if (faults.length > 0)
        note(`Notices may be missing, because of these faults:\n${formatDiagnostics(faults, "stderr")}\n`);
      const unsent = dryRun ? "this is a dry run" : "the settings have no notify.webhook";
      note(notices.length === 0 ? "No tenant is left behind." : summaryOf(notices, deliveries, unsent));
    });
}

function textOf({ subject, recipients, message, sections }: Notice): string {
  const paint = colours("stdout");
  const nobody = "nobody, since tenant.yaml has no contact whose role is dpo, superuser or admin";
  const changes = sections.flatMap(({ section, base_before, base_after }) =>
    base_before === null || base_after === null
      ? []
      : [paint.cyan(`@@ ${section} @@`), ...unified(withContext(diffText(base_before, base_after), 1), paint)],
  );
  const to = `To: ${recipients.map(({ email }) => email).join(", ") || nobody}`;
  return [paint.bold(printableLine(subject)), printableLine(to), printable(message), ...changes].join("\n");
}

function summaryOf(notices: readonly Notice[], deliveries: readonly Delivery[], unsent: string): string {
  const count = plural(notices.length, "notice");
  if (deliveries.length === 0) return `\n${count}. Nothing was posted: ${unsent}.`;
  const failed = deliveries.filter(({ delivered }) => !delivered);
  const lines = failed.map(({ tenant, prompt, attempts, error }) =>
    printableLine(`Not delivered for ${tenant} (${prompt}), after ${plural(attempts, "attempt")}: ${error}.`),
  );
  const remedy =
    failed.length > 0 ? `, ${failed.length} failed. Run the command again to resend, under the same ids` : "";
  return ["", ...lines, `${count}: ${deliveries.length - failed.length} delivered${remedy}.`].join("\n");
}
