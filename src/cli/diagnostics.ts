import type { Diagnostic } from "../core/diagnostic.ts";
import { plural, printable, printableLine } from "../core/printable.ts";
import { colours } from "./style.ts";

/** Located diagnostics for a terminal: the place, the message, the offending line and the remedy. */
export function formatDiagnostics(diagnostics: readonly Diagnostic[], stream: "stdout" | "stderr"): string {
  const paint = colours(stream);
  const tint = { error: paint.red.bold, warning: paint.yellow.bold, info: paint.blue.bold };
  const blocks = diagnostics.map(({ code, severity, message, hint, file, line, column = 1, excerpt }) => {
    const place = file === undefined ? "" : `${paint.bold(printableLine(line ? `${file}:${line}:${column}` : file))} `;
    const lines = [`${place}${tint[severity](severity)} ${printableLine(message)} ${paint.dim(`[${code}]`)}`];
    if (excerpt?.trim()) {
      const shown = (text: string): string => printableLine(text).replaceAll("\t", " ");
      const caret = `${" ".repeat(shown(excerpt.slice(0, column - 1)).length)}${tint[severity]("^")}`;
      lines.push(
        `  ${paint.dim(`${line} |`)} ${shown(excerpt)}`,
        `  ${paint.dim(`${" ".repeat(String(line).length)} |`)} ${caret}`,
      );
    }
    if (hint) lines.push(`  ${paint.cyan(printable(hint).replaceAll("\n", "\n  "))}`);
    return lines.join("\n");
  });
  return blocks.join("\n\n");
}

/** `2 errors, 1 warning`. */
export function countDiagnostics(diagnostics: readonly Diagnostic[]): string {
  const count = (severity: string): number => diagnostics.filter((each) => each.severity === severity).length;
  return `${plural(count("error"), "error")}, ${plural(count("warning"), "warning")}`;
}
