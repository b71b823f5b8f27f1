/** The output of `lint` and `audit`. */
import { type Command, Option } from "commander";
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import { diagnosticJson } from "../core/json.ts";
import { findRepo } from "../source/git.ts";
import { note, print, printJson, reportFindings } from "./output.ts";

export interface FindingsFlags {
  format?: "text" | "json" | "github" | "sarif";
  json?: boolean;
  strict?: boolean;
}

export function withFindingsFlags(command: Command): Command {
  const format = new Option("--format <format>", "how to print the findings; text by default");
  return command
    .addOption(format.choices(["text", "json", "github", "sarif"]).conflicts("json"))
    .option("--strict", "exit 1 for warnings too");
}

/** Prints the findings and sets the exit code. `checked` opens the summary line, and `json` joins the JSON form. */
export async function showFindings(
  root: string,
  diagnostics: readonly Diagnostic[],
  flags: FindingsFlags,
  { checked, json }: { checked: string; json?: object },
): Promise<void> {
  const fails = diagnostics.some((each) => isError(each) || (flags.strict && each.severity === "warning"));
  if (fails) reportFindings();
  const format = flags.json ? "json" : flags.format;
  if (format === "json") return printJson({ ok: !fails, ...json, diagnostics: diagnostics.map(diagnosticJson) });
  if (format === "sarif") {
    const { sarifLog } = await import("../lint/formats/sarif.ts");
    return printJson(sarifLog(diagnostics, findRepo(root)?.prefix));
  }
  if (diagnostics.length === 0) return note(`${checked}: nothing found.`);

  const { countDiagnostics, formatDiagnostics } = await import("./diagnostics.ts");
  if (format === "github") {
    const { githubAnnotations } = await import("../lint/formats/github.ts");
    print(githubAnnotations(diagnostics, findRepo(root)?.prefix).join("\n"));
  } else print(`${formatDiagnostics(diagnostics, "stdout")}\n`);
  const infos = diagnostics.filter(({ severity }) => severity === "info").length;
  note(`${checked}: ${countDiagnostics(diagnostics)}${infos > 0 ? `, ${infos} for information` : ""}.`);
}
