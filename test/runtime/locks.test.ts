import fc from "fast-check";
import { expect, test } from "vitest";
import { fromBundle, PromptpatchError } from "../../src/index.ts";
import { makeBundle } from "../../src/runtime/bundle/write.ts";
import { snapshotOf } from "../support/project.ts";
import { BASE_PATH, PATCH_PATH } from "../support/samples.ts";

const LOCKED =
  "Obey {{ boss }} of {{ tenant.company }}.{% for rule in rules %} {{ rule }}{% endfor %} {{ note.text }} {{ mode | default('Calm.') }}";
const BASE = {
  tenant_variables: { company: { default: "Us" } },
  sections: {
    before: { patchable: true, text: 'Start {{ boss }}. {{ merge_point("here") }}\n{% if boss %}Word.{% endif %}' },
    locked: { heading: "<rules for='{{ boss }}'>", text: LOCKED, closing: "</rules>", renamed_from: ["old"] },
    between: { patchable: true, gap: 0, text: "Word { and }} {% raw %}{{ raw }}{% endraw %}" },
    last: { text: "  Last {{ boss }}.", gap: 0 },
  },
};
const EXPECTED = { locked: "Obey Ada of Us. a b Keep. Calm.", last: "  Last Ada." };

// Whole tags that try to leave something behind, and parts of tags that try to reach past their section.
const FRAGMENTS = [
  ...["Word", " ", "\n", "$&", "Start", "{{ boss -}}", "{{- boss }}", "{#- note -#}", "{% raw %}{#{% endraw %}"],
  ...[
    "{% set boss = 'Eve' %}",
    "{% set mode = 'Wild.' %}",
    "{% set rules = [] %}",
    "{% set tenant = {'company': 'X'} %}",
  ],
  ...[
    "{{ rules | reverse | join }}",
    "{{ rules | sort(reverse=true) | join }}",
    "{% for boss in rules %}{{ boss }}{% endfor %}",
  ],
];
const HOSTILE = [
  ...["{", "}", "%", "#", "{#", "#}", "{{", "}}", "{% if false %}", "{% endif %}", "{% raw %}", "{% endraw %}"],
  ...["{{ rules.append('c') }}", "{{ rules.pop() }}", "{{ note.update({'text': 'X'}) }}", "{% set note.text = 'X' %}"],
];

const mostly = (usual, rare) => fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...usual) }, fc.constantFrom(...rare));
const value = fc.array(mostly(FRAGMENTS, HOSTILE), { minLength: 1, maxLength: 3 }).map((parts) => parts.join(""));
const passage = mostly(["Word", "Start", " and ", "{{ boss }}"], HOSTILE);
const section = mostly(["before", "between"], ["locked", "old", "last"]);
const patch = fc.oneof(
  fc.record({ section, op: fc.constantFrom("append", "prepend", "replace"), value }),
  fc.record({ section, op: fc.constant("replace"), find: passage, value }),
  fc.record({ section, op: fc.constant("redact"), value: passage }),
  fc.record({ section, op: fc.constant("inject"), at: fc.constant("here"), value }),
);
const LAYERS = ["variant", "tenant", "feature", "agent"];

/** Nothing where the patches are refused. */
function rendered(sequence) {
  const of = (name) => sequence.flatMap(([layer, each]) => (layer === name ? each : []));
  const files = {
    [BASE_PATH]: BASE,
    "registry/kin/v1.yaml": JSON.stringify({ extends: "support@v1", patches: of("variant") }),
    [PATCH_PATH]: JSON.stringify({ base_prompt: "kin@v1", patches: of("tenant") }),
    "registry/support/features/extra.yaml": JSON.stringify({ patches: of("feature") }),
    "tenants/acme/agents/bot.yaml": JSON.stringify({ patches: of("agent") }),
  };
  const registry = fromBundle(makeBundle(snapshotOf(files)).text, { onError() {} });
  try {
    const prompt = registry.resolve({ tenant: "acme", prompt: "support", features: ["extra"], agent: "bot" });
    return prompt.render({ boss: "Ada", rules: ["a", "b"], note: { text: "Keep." } });
  } catch (thrown) {
    if (!(thrown instanceof PromptpatchError)) throw thrown;
    return undefined;
  }
}

test("no sequence of accepted patches changes a locked section's rendered text", () => {
  const counts = { accepted: 0, refused: 0 };
  const sequences = fc.array(fc.tuple(fc.constantFrom(...LAYERS), patch), { minLength: 4, maxLength: 10 });
  const property = fc.property(sequences, (offered) => {
    // Each patch is kept if it is accepted on top of those kept so far, so that long sequences are reached.
    const kept = [];
    for (const next of offered) {
      const result = rendered([...kept, next]);
      counts[result ? "accepted" : "refused"]++;
      if (!result) continue;
      kept.push(next);
      expect(Object.fromEntries(result.sections.map(({ id, text }) => [id, text]))).toMatchObject(EXPECTED);
      expect(result.text).toContain(`<rules for='Ada'>\n${EXPECTED.locked}\n</rules>\n`);
      expect(result.text.endsWith(`\n${EXPECTED.last}`)).toBe(true);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
  expect(Math.min(counts.accepted, counts.refused)).toBeGreaterThan(300);
});
