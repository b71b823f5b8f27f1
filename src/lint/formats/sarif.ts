/** Findings as a SARIF 2.1.0 log, with all that GitHub's code scanning asks for. */
import manifest from "../../../package.json" with { type: "json" };
import type { Diagnostic, Severity } from "../../core/diagnostic.ts";

const LEVELS: Record<Severity, string> = { error: "error", warning: "warning", info: "note" };

function ruleOf(code: string): object {
  const text = code.replaceAll("-", " ");
  return {
    id: code,
    shortDescription: { text },
    fullDescription: { text: `promptpatch reports: ${text}.` },
    help: { text: `Each finding ends with its remedy. See \`${code}\` in promptpatch's docs/diagnostics.md.` },
  };
}

/** `prefix` is the registry's folder below the repository's top (`Repo.prefix`). */
export function sarifLog(diagnostics: readonly Diagnostic[], prefix = ""): object {
  const codes = [...new Set(diagnostics.map(({ code }) => code))];
  // Code scanning refuses a result with no place.
  const results = diagnostics.map(
    ({ code, severity, message, hint, file = "registry", line = 1, column = 1, excerpt }) => ({
      ruleId: code,
      ruleIndex: codes.indexOf(code),
      level: LEVELS[severity],
      // In SARIF a single brace opens a placeholder, and square brackets a link.
      message: { text: `${message} ${hint}`.trim().replace(/[{}]/g, "$&$&").replace(/[[\]]/g, "\\$&") },
      locations: [
        {
          physicalLocation: {
            artifactLocation: { uri: (prefix + file).split("/").map(encodeURIComponent).join("/") },
            region: {
              startLine: line,
              startColumn: column,
              endLine: line,
              endColumn: Math.max(column, excerpt?.length ?? 0) + 1,
            },
          },
        },
      ],
    }),
  );
  const driver = { name: manifest.name, version: manifest.version, rules: codes.map(ruleOf) };
  return {
    $schema: "https://json.schemastore.org/sarif-2.1.0.json",
    version: "2.1.0",
    runs: [{ tool: { driver }, columnKind: "utf16CodeUnits", results }],
  };
}
