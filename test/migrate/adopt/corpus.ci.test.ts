import { expect, test } from "vitest";
import { parse } from "yaml";
import { isError } from "../../../src/core/diagnostic.ts";
import { tryResolve } from "../../../src/core/resolve.ts";
import { normalizeText } from "../../../src/migrate/import/split.ts";
import { snapshotOf } from "../../support/project.ts";
import { corpusFiles } from "../../template/jinja.ts";
import { adopt, BASE_PATH, importedBase } from "./support.ts";

const texts = new Map(corpusFiles("prompts").map(({ name, text }) => [name, normalizeText(text)]));
const pairs = [...texts].flatMap(([name, copy]) => {
  const original = name.replace(/_(solo|tools|nometa|json|with_context)\./, ".");
  return original !== name && texts.has(original) ? [{ name, base: texts.get(original), copy }] : [];
});

const WAYS = {
  "onto the imported original": ({ base, copy }) => adopt(importedBase(base), { copy }, { widenOps: true }),
  "onto a base inferred from both": ({ base, copy }) => adopt({}, { base, copy }),
};
const MARK = "(edited later)";
const EDITS = { extended: (line) => `${line} ${MARK}`, rewritten: () => MARK };

/**
 * Edits each body line that the pair shares, one at a time, in the base's file. The line follows if the tenant still
 * resolves and gets the edit. A shared line that is in no body or heading of the base counts as one that does not.
 */
function following({ base, copy }, files, edit) {
  const raw = parse(files[BASE_PATH]);
  const sections = Object.values(raw.sections);
  const frames = new Set(sections.flatMap(({ heading = "", closing = "" }) => `${heading}\n${closing}`.split("\n")));
  const spare = copy.split("\n");
  const shared = base.split("\n").filter((line) => {
    const index = line.trim() && !frames.has(line) ? spare.indexOf(line) : -1;
    return index !== -1 && spare.splice(index, 1);
  });
  const follows = (section, lines, index) => {
    const { text } = section;
    section.text = lines.with(index, edit(lines[index])).join("\n");
    const snapshot = snapshotOf({ ...files, [BASE_PATH]: JSON.stringify(raw) });
    section.text = text;
    const { effective, diagnostics } = tryResolve(snapshot, { tenant: "copy" });
    return !diagnostics.some(isError) && effective.text.includes(MARK);
  };
  const left = [...shared];
  for (const section of sections) {
    const lines = section.text.split("\n");
    for (const [index, line] of lines.entries()) {
      if (left.includes(line) && follows(section, lines, index)) left.splice(left.indexOf(line), 1);
    }
  }
  return { shared: shared.length, followed: shared.length - left.length };
}

function shareOf(counts) {
  const sum = (key) => counts.reduce((total, count) => total + count[key], 0);
  return sum("followed") / sum("shared");
}

test("the corpus has its seven pairs", () => expect(pairs).toHaveLength(7));

test.each(Object.keys(WAYS))(
  "every pair adopts exactly %s, and nine in ten shared lines follow the base",
  async (way) => {
    const results = await Promise.all(pairs.map(WAYS[way]));
    for (const [index, { errors, effective }] of results.entries()) {
      expect(errors).toEqual([]);
      expect(effective("copy").text).toBe(pairs[index].copy);
    }
    for (const [name, edit] of Object.entries(EDITS)) {
      const counts = pairs.map((pair, index) => following(pair, results[index].files, edit));
      console.log(
        `${way}, lines ${name}: ${(100 * shareOf(counts)).toFixed(1)}%`,
        JSON.stringify(counts.map(Object.values)),
      );
      expect.soft(shareOf(counts)).toBeGreaterThanOrEqual(0.9);
    }
  },
  240_000,
);

test("the measure fails patches that replace whole sections", async () => {
  const counts = [];
  for (const pair of pairs) {
    const { files, effective } = await adopt(
      importedBase(pair.base, { patchable: "all" }),
      { copy: pair.copy },
      { widenOps: true },
    );
    const { resolved, patches } = effective("copy");
    const whole = resolved
      .filter(({ section }) => patches.some((patch) => patch.section === section.id))
      .map(({ section, text }) => ({ section: section.id, op: "replace", value: text }));
    const replaced = { ...files, "tenants/copy/patches.yaml": JSON.stringify({ base_prompt: "p", patches: whole }) };
    counts.push(following(pair, replaced, EDITS.extended));
  }
  console.log(`whole sections: ${(100 * shareOf(counts)).toFixed(1)}%`);
  expect(shareOf(counts)).toBeLessThan(0.6);
}, 240_000);
