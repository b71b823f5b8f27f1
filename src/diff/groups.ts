/** Puts together the prompts that change in the same way. */
import type { PromptDiff } from "./prompts.ts";
import { type DiffLine, isChange, keepLines } from "./text.ts";

export interface DiffGroup<Member> extends PromptDiff {
  prompt: string;
  members: Member[];
}

interface Grouper<Member> {
  add(prompt: string, diff: PromptDiff, member: Member): void;
  /** The largest first. */
  groups(): DiffGroup<Member>[];
}

/** Changes are the same if their changed lines are. Of the lines around those, a group keeps what all members have. */
export function newGrouper<Member>(): Grouper<Member> {
  const groups = new Map<string, DiffGroup<Member>>();
  return {
    add(prompt, diff, member) {
      const changes = diff.sections.map(({ id, lines }) => [id, lines.filter(isChange).map(signed)]);
      const key = JSON.stringify([
        prompt,
        changes,
        diff.fields.map((each) => [each.field, each.old, each.new]),
        diff.note,
      ]);
      const group = groups.get(key);
      if (!group) {
        groups.set(key, { prompt, members: [member], ...diff });
        return;
      }
      group.members.push(member);
      group.sections = group.sections.map((section, index) => {
        const theirs = diff.sections[index] ?? section;
        const present = new Set(theirs.lines.map(({ text }) => text));
        return {
          id: section.id,
          change: section.change === theirs.change ? section.change : "changed",
          lines: keepLines(section.lines, ({ text }) => present.has(text)),
        };
      });
    },
    groups: () => [...groups.values()].sort((a, b) => b.members.length - a.members.length),
  };
}

function signed({ kind, text }: DiffLine): string {
  return (kind === "added" ? "+" : "-") + text;
}
