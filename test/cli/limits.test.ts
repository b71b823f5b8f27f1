import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { BIN, folder } from "../support/project.ts";

const MIB = 1 << 20;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const withText = (text) => ({ "registry/p/v1.yaml": `sections:\n  s:\n    patchable: true\n    text: '${text}'\n` });
const withPatches = (patches) => ({ ...withText("x"), "tenants/t/patches.yaml": { base_prompt: "p", patches } });
const withKey = (yaml) => ({ "registry/p/v1.yaml": `sections: { s: { text: x } }\n${yaml}\n` });

/** For each limit: the files for a given size, a size that must work, and one that must be refused by name. */
const LIMITS = [
  ["2 MiB", (size) => withText("word ".repeat(size / 5)), 2 * MIB - 102, 20 * MIB],
  ["64", (depth) => withKey(`output_schema: ${"{a: ".repeat(depth)}1${"}".repeat(depth)}`), 60, 300_000],
  ["100", (uses) => withKey(`tags: [&a x, ${times(uses, () => "*a")}]`), 100, 101],
  [
    "1,000",
    (count) => ({ "registry/p/v1.yaml": `sections:\n${times(count, (n) => `  s${n}: {text: x}\n`).join("")}` }),
    1000,
    90_000,
  ],
  [
    "1,000",
    (count) => withPatches(times(count, (n) => ({ section: "s", op: "append", value: `Rule ${n}.` }))),
    1000,
    20_000,
  ],
  [
    "8 MiB",
    (size) => withText(`{% for i in range(${size / 1024}) %}${"x".repeat(1024)}{% endfor %}`),
    7 * MIB,
    90 * MIB,
  ],
  [
    "1,000,000",
    (turns) => withText(`x${`{% for i in range(${turns}) %}`.repeat(3)}${"{% endfor %}".repeat(3)}`),
    50,
    10_000,
  ],
];

/** The time-out only turns a hang into a failure. */
function renderCapped(files) {
  const tenant = "tenants/t/patches.yaml" in files ? ["t"] : [];
  const options = { cwd: folder(files).dir, encoding: "utf8", timeout: 120_000, maxBuffer: 1 << 26 };
  return spawnSync(process.execPath, ["--max-old-space-size=384", BIN, "render", ...tenant], options);
}

test.each(LIMITS)("the limit of %s holds within 384 MB of heap (%#)", (name, filesOf, within, beyond) => {
  const fitting = renderCapped(filesOf(within));
  expect(fitting.status, fitting.stderr).toBe(0);
  const { status, stdout, stderr } = renderCapped(filesOf(beyond));
  expect(stderr).toMatch(/limit/);
  expect(stderr).toContain(name);
  expect([status, stdout]).toEqual([1, ""]);
});

test("aliases that multiply, and patches that multiply, are refused", () => {
  const levels = times(9, (n) => `  a${n + 1}: &a${n + 1} [${times(10, () => `*a${n}`)}]`).join("\n");
  expect(renderCapped(withKey(`output_schema:\n  a0: &a0 x\n${levels}`)).stderr).toContain("limit-exceeded");
  const points = '{{ merge_point("a") }}'.repeat(20_000);
  const patches = [{ section: "s", op: "inject", at: "a", value: "x".repeat(MIB) }];
  expect(renderCapped({ ...withPatches(patches), ...withText(points) }).status).toBe(1);
});
