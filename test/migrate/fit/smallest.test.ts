import fc from "fast-check";
import { expect, test } from "vitest";
import { OPS } from "../../../src/core/model.ts";
import { trimNewlines } from "../../../src/core/pieces.ts";
import { resolvePrompt } from "../../../src/core/resolve.ts";
import { templateFault } from "../../../src/core/template-guard.ts";
import { smallestPatches } from "../../../src/migrate/fit/smallest.ts";
import { snapshotOf } from "../../support/project.ts";
import { renderWhole } from "../../support/render.ts";
import { editOf, jinja, prose, RENDER_DATA, runs, textOf } from "../edits.ts";

function resolved(text, { ops = OPS, template = true, patches = [] } = {}) {
  const files = {
    "registry/p/v1.yaml": JSON.stringify({ template, sections: { s: { text, ops } } }),
    "tenants/t/patches.yaml": JSON.stringify({ base_prompt: "p", patches }),
  };
  return resolvePrompt(snapshotOf(files), { tenant: "t" });
}

function fit(text, wanted, options = {}) {
  const patches = smallestPatches(resolved(text, options).compiled.bodies[0], wanted, options.template ?? true);
  if (patches) expect(resolved(text, { ...options, patches }).resolved[0].text).toBe(wanted);
  return patches;
}

const POINT = '{{ merge_point("extra") }}';
const LIST = "- Confirm the order number.\n- Refunds take 30 days to arrive.\n- Offer to hand over to a person.";
const replace = (find, value) => ({ op: "replace", find, value });

test.each([
  ["nothing", LIST, LIST, []],
  ["an append", LIST, `${LIST}\n\nMore.`, [{ op: "append", value: "\nMore." }]],
  ["a prepend", LIST, `First.\n${LIST}`, [{ op: "prepend", value: "First." }]],
  ["an empty section", "", "New.", [{ op: "append", value: "New." }]],
  [
    "a line dropped",
    LIST,
    LIST.replace(/- Ref.*\n/, ""),
    [{ op: "redact", value: "- Refunds take 30 days to arrive." }],
  ],
  ["a word changed", LIST, LIST.replace("30", "60"), [replace("take 30 days", "take 60 days")]],
  [
    "a line put in",
    LIST,
    LIST.replace("- Off", "- New.\n- Off"),
    [replace("- Offer to hand", "- New.\n- Offer to hand")],
  ],
  ["a word dropped everywhere", "Be very kind.\nok\nBe very brief.", "Be kind.\nok\nBe brief.", [{ op: "redact" }]],
  ["a rewrite", LIST, "Other.", [{ op: "replace", value: "Other.", based_on: expect.stringMatching(/^\w{12}$/) }]],
  ["a point on its line", `A\n\n${POINT}\n\nB`, "A\n\nX\nY\n\nB", [{ op: "inject", at: "extra", value: "X\nY" }]],
  ["a point in a line", `Work for ${POINT}.`, "Work for Acme Ltd.", [{ op: "inject", value: "Acme Ltd" }]],
  [
    "a block's condition",
    `${LIST}\n{% if a %}\nA\n{% endif %}`,
    `${LIST}\n{% if b %}\nA\n{% endif %}`,
    [replace("{% if a %}\nA\n{% endif %}", "{% if b %}\nA\n{% endif %}")],
  ],
  [
    "text inside a block",
    `{% if a %}\n${LIST}\n{% endif %}`,
    `{% if a %}\n${LIST.replace("30", "60")}\n{% endif %}`,
    [replace("take 30 days", "take 60 days")],
  ],
])("%s", (_name, text, wanted, patches) => {
  expect(fit(text, wanted)).toMatchObject(patches);
});

test("keeps to the allowed operations", () => {
  expect(fit(LIST, LIST.replace("30", "60"), { ops: ["append"] })).toBeUndefined();
  expect(fit(LIST, `${LIST}\nMore.`, { ops: ["replace"] })).toMatchObject([
    { op: "replace", find: expect.any(String) },
  ]);
  expect(fit(LIST, LIST.replace(" order", ""), { ops: ["redact"] })).toMatchObject([{ op: "redact" }]);
});

test("replaces the whole section where a patch's set would not reach the base's text", () => {
  const [patch] = fit(`${LIST}\n{{ name }}`, `{% set name = "Kim" %}\n${LIST}\n{{ name }}`);
  expect(patch).toHaveProperty("based_on");
});

test("leaves a merge point for later layers, even in a rewrite", () => {
  const patches = [...fit(`${LIST}\n${POINT}`, "Other."), { section: "s", op: "inject", at: "extra", value: "Late." }];
  expect(resolved(`${LIST}\n${POINT}`, { patches }).text).toBe("Other.\nLate.");
});

test("any edit of plain text fits, and keeps a line that it shares", () => {
  const property = fc.property(textOf(prose), editOf(prose), (text, edit) => {
    const wanted = trimNewlines(edit(text));
    expect(fit(text, wanted, { template: false })).toBeDefined();
    const kept = "This line is in both texts and in no edit.";
    const patches = fit(`${kept}\n${text}`, trimNewlines(`${kept}\n${wanted}`), { template: false });
    expect(patches.filter((patch) => patch.based_on)).toEqual([]);
  });
  fc.assert(property, runs(300));
});

test("any edit of a template fits, and renders as the edited text does", () => {
  const line = fc.oneof({ arbitrary: jinja, weight: 9 }, fc.constantFrom(POINT, `See ${POINT} too.`));
  const property = fc.property(textOf(line), editOf(jinja), (text, edit) => {
    const wanted = trimNewlines(edit(resolved(text).resolved[0].text));
    fc.pre(!templateFault(wanted, {}));
    const patches = fit(text, wanted);
    expect(patches).toBeDefined();
    const render = (effective, data) => {
      try {
        return renderWhole(effective, data).text;
      } catch (thrown) {
        return thrown.code;
      }
    };
    for (const data of RENDER_DATA)
      expect(render(resolved(text, { patches }), data)).toBe(render(resolved(wanted), data));
  });
  fc.assert(property, runs(300));
});
