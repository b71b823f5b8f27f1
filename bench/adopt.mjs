import { rmSync } from "node:fs";
import { join } from "node:path";
import { command, compare, ms } from "./support/measure.mjs";
import { PROMPT, scratchFolder, tenantName, write } from "./support/registry.mjs";

const COPIES = Number(process.env.BENCH_COPIES ?? 1000);
const TOPICS = [
  "Role",
  "Tone",
  "Orders",
  "Refunds",
  "Shipping",
  "Billing",
  "Accounts",
  "Escalation",
  "Format",
  "Ending",
];

const rule = (topic, number) =>
  `- Rule ${number} of ${topic}: read what the customer wrote, check the record within 30 days, and give one step.`;
/** 10 KB, in ten sections of ten rules. */
const SECTIONS = TOPICS.map((topic) => Array.from({ length: 10 }, (_, number) => rule(topic, number)));
const textOf = (sections) => `${sections.map((lines, at) => `## ${TOPICS[at]}\n\n${lines.join("\n")}`).join("\n\n")}\n`;

/** No two are alike: each rewords one rule, drops one, puts one in and adds one, in sections that vary. */
function copyOf(index) {
  const name = tenantName(index);
  const sections = SECTIONS.map((lines) => [...lines]);
  const section = (step) => sections[(index + step) % 10];
  const line = Math.floor(index / 10) % 9;
  section(0)[line] = section(0)[line].replace("30 days", `${31 + index} days`);
  section(3).splice(line, 1);
  section(5).splice(line + 1, 0, `- Mention the loyalty club of ${name}.`);
  section(8).push(`- Write in the house style of ${name}.`);
  return textOf(sections);
}

function runs(count, isImported) {
  const cwd = scratchFolder();
  const files = Array.from({ length: count }, (_, index) => `${PROMPT}_${tenantName(index)}.md`);
  for (const [index, file] of files.entries()) write(cwd, file, copyOf(index));
  write(cwd, "base.md", textOf(SECTIONS));
  const adopt = () => {
    for (const folder of ["registry", "tenants"]) rmSync(join(cwd, folder), { recursive: true, force: true });
    if (isImported) command(["import", "base.md", "--name", PROMPT, "--patchable", "all"], { cwd })();
    return command(["adopt", ...files, "-p", PROMPT], { cwd, cold: true })();
  };
  return { adopt, cold: command(["lint"], { cwd, cold: true }), warm: command(["lint"], { cwd }) };
}

export default async function (report) {
  for (const isImported of [false, true]) {
    const [small, large] = [runs(COPIES / 10, isImported), runs(COPIES, isImported)];
    const [tenth, whole, cold, warm] = await compare(3, small.adopt, large.adopt, large.cold, large.warm);
    const name = `\`adopt\` of ${COPIES.toLocaleString("en")} copies of 10 KB, ${isImported ? "onto a base" : "inferring the base"}`;
    for (const [other, time, atMost] of [
      ["a tenth of them", tenth, 11],
      ["a cold `lint`", cold, 5],
      ["a warm `lint`", warm, 5],
    ]) {
      report({
        name: `${name}, to ${other}`,
        value: whole / time,
        unit: "x",
        atMost,
        detail: `${ms(whole)} and ${ms(time)}`,
      });
    }
  }
}
