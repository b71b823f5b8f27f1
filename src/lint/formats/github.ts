/** Findings as GitHub Actions workflow commands, which show on a pull request's lines. */
import type { Diagnostic, Severity } from "../../core/diagnostic.ts";
import { printable } from "../../core/printable.ts";

const COMMANDS: Record<Severity, string> = { error: "error", warning: "warning", info: "notice" };

function escapeData(text: string): string {
  return printable(text).replaceAll("%", "%25").replaceAll("\n", "%0A");
}

function escapeProperty(text: string): string {
  return escapeData(text).replaceAll(":", "%3A").replaceAll(",", "%2C");
}

/** One line for each located finding. `prefix` is the registry's folder below the repository's top (`Repo.prefix`). */
export function githubAnnotations(diagnostics: readonly Diagnostic[], prefix = ""): string[] {
  return diagnostics.map(({ code, severity, message, hint, file, line, column }) => {
    const place = file === undefined ? {} : { file: prefix + file, line, col: column };
    const properties = Object.entries({ ...place, title: code }).flatMap(([key, value]) =>
      value === undefined ? [] : `${key}=${escapeProperty(String(value))}`,
    );
    return `::${COMMANDS[severity]} ${properties.join(",")}::${escapeData(hint ? `${message}\n${hint}` : message)}`;
  });
}
