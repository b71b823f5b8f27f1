/** A report is posted and archived, so text in which lint would see a secret is left out of it. */
import type { PromptDiff } from "../diff/prompts.ts";
import { undisguised } from "../lint/content/fold.ts";
import { teamRules } from "../lint/content/patterns.ts";
import { CONTENT_RULES } from "../lint/content/rules.ts";
import type { Settings } from "../load/settings.ts";
import type { Findings } from "./report.ts";

type HasSecret = (text: string | null | undefined) => boolean;

const LEFT_OUT = "(left out: it holds what looks like a secret)";

export async function withoutSecrets(findings: Findings, settings: Settings): Promise<Findings> {
  const rules = [...CONTENT_RULES, ...(await teamRules(settings, {})).rules].filter(({ isSecret }) => isSecret);
  const hasSecret: HasSecret = (text) => {
    const plain = text && undisguised(text).text;
    return Boolean(plain && rules.some((rule) => rule.find(plain).length > 0));
  };
  // All of it goes, since a private key's later lines look like nothing by themselves.
  const hide = (text: string): string => (hasSecret(text) ? LEFT_OUT : text);
  return {
    ...findings,
    diffs: findings.diffs.map((group) => ({ ...group, ...cleanDiff(group, hasSecret) })),
    masked: findings.masked.map((each) => (each.reason === "redact" ? { ...each, detail: hide(each.detail) } : each)),
    removed_structure: findings.removed_structure.map((each) =>
      hasSecret(each.text) ? { ...each, text: "", message: `A ${each.kind} is gone ${LEFT_OUT}.` } : each,
    ),
    results: findings.results.map((result) => {
      const failures = result.failures?.map(({ text, expected, found, tool_calls: calls, ...rest }) => ({
        ...rest,
        expected: hide(expected),
        found: found && hide(found),
        text: hide(text),
        tool_calls: hasSecret(JSON.stringify(calls)) ? undefined : calls,
      }));
      return failures ? { ...result, failures } : result;
    }),
  };
}

function cleanDiff(diff: PromptDiff, hasSecret: HasSecret): PromptDiff {
  const sections = diff.sections.map((each) =>
    hasSecret(each.lines.map(({ text }) => text).join("\n")) ? { ...each, lines: [] } : each,
  );
  const fields = diff.fields.map((each) =>
    hasSecret(each.old) || hasSecret(each.new) ? { field: each.field, old: null, new: null, lines: [] } : each,
  );
  const isCut =
    sections.some((each, index) => each !== diff.sections[index]) ||
    fields.some((each, index) => each !== diff.fields[index]);
  return isCut ? { sections, fields, note: "Text that holds what looks like a secret is left out." } : diff;
}
