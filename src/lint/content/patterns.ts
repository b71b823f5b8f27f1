/** A team's own patterns, as content rules. */
import { type Diagnostic, error, inside, type Place, quote } from "../../core/diagnostic.ts";
import type { LintPart } from "../../load/settings/lint.ts";
import { composed, onOneLine } from "./fold.ts";
import type { ContentRule, Range } from "./rules.ts";

/** The rules, and a fault for each pattern that cannot be compiled. */
export async function teamRules(
  { lint }: LintPart,
  file: Place,
): Promise<{ rules: ContentRule[]; faults: Diagnostic[] }> {
  const [rules, faults]: [ContentRule[], Diagnostic[]] = [[], []];
  if (!lint?.patterns?.length) return { rules, faults };
  const { RE2JS, RE2JSException } = await import("re2js");
  for (const [index, { id, pattern, message, hint, case_sensitive, secret }] of lint.patterns.entries()) {
    try {
      const compiled = RE2JS.compile(
        composed(pattern).text,
        RE2JS.MULTILINE | (case_sensitive ? 0 : RE2JS.CASE_INSENSITIVE),
      );
      rules.push({
        code: id,
        spellings: [composed, onOneLine],
        find(text) {
          const ranges: Range[] = [];
          for (const match = compiled.matcher(text); match.find(); ) {
            if (match.end() > match.start()) ranges.push([match.start(), match.end()]);
          }
          return ranges;
        },
        message: (found) => `adds ${secret ? "text" : quote(found)} against the rule "${id}". ${message ?? ""}`.trim(),
        hint: hint ?? "Reword it. The rule is under `lint.patterns` in promptpatch.yaml.",
        isSecret: secret,
        isTeams: true,
      });
    } catch (thrown) {
      if (!(thrown instanceof RE2JSException)) throw thrown;
      const place = inside(file, "lint", "patterns", index, "pattern");
      const remedy = "Use RE2's syntax, which has no look-around and no back-references.";
      faults.push(error("invalid-pattern", place, `Rule "${id}" cannot run: ${thrown.message}.`, remedy));
    }
  }
  return { rules, faults };
}
