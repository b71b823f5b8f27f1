import { describeFailure, type EvalResult, SKIP_REASONS, summarize, targetLabel } from "./results.ts";

/** JUnit XML, with a suite for each effective prompt. */
export function formatJUnit(results: readonly EvalResult[]): string {
  const suites = new Map<string, EvalResult[]>();
  for (const result of results) {
    const label = targetLabel(result);
    if (!suites.get(label)?.push(result)) suites.set(label, [result]);
  }
  const lines = ['<?xml version="1.0" encoding="UTF-8"?>', `<testsuites name="promptpatch" ${counts(results)}>`];
  for (const [label, members] of suites) {
    lines.push(`  <testsuite name="${xml(label)}" ${counts(members)}>`);
    // GitLab drops a case whose name it has seen before.
    const taken = new Set<string>();
    for (const [index, result] of members.entries()) {
      let name = xml(result.description);
      while (taken.has(name)) name += ` (${index + 1})`;
      taken.add(name);
      const file = result.file ? ` file="${xml(result.file)}"` : "";
      lines.push(`    <testcase classname="${xml(label)}" name="${name}"${file}>${outcome(result)}</testcase>`);
    }
    lines.push("  </testsuite>");
  }
  return `${lines.join("\n")}\n</testsuites>\n`;
}

function counts(results: readonly EvalResult[]): string {
  const { failed, errors, skipped } = summarize(results);
  return `tests="${results.length}" failures="${failed}" errors="${errors}" skipped="${skipped}"`;
}

function outcome({ status, error, skipped, failures = [] }: EvalResult): string {
  const details = xml([...(error ? [error.message] : []), ...failures.flatMap(describeFailure)].join("\n"));
  if (error) return `<error type="${xml(error.code)}" message="${xml(error.message)}">${details}</error>`;
  if (status === "failed") return `<failure message="${xml(failures[0]?.expected ?? "")}">${details}</failure>`;
  return skipped ? `<skipped message="${xml(SKIP_REASONS[skipped.reason])}"/>` : "";
}

/** XML 1.0 cannot hold most control characters even as references, so those are spelled out. */
function xml(text: string): string {
  return text
    .replace(
      /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu,
      (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
    )
    .replace(/[<>&"\t\n\r]/g, (char) => `&#${char.charCodeAt(0)};`);
}
