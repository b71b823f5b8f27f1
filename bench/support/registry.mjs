// The generated registry: a 3.5 KB base of seven sections, and three patches and five assertions a tenant.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const PROMPT = "support";
export const BASE_PATH = `registry/${PROMPT}/v1.yaml`;
export const SECTIONS = ["role", "tone", "constraints", "banned_phrases", "signoff", "footer", "safety_rules"];

export const tenantName = (index) => `tenant${String(index).padStart(6, "0")}`;

export function sectionText(id) {
  const line = (number) =>
    `Rule ${number} of ${id}: read what the customer wrote, check the record, and give one clear next step.`;
  return [1, 2, 3, 4, 5].map(line).join("\n");
}

export function baseYaml() {
  const section = (id) =>
    `  ${id}:\n    patchable: ${id !== "role" && id !== "safety_rules"}\n    text: |\n${sectionText(id).replace(/^/gm, "      ")}\n`;
  return `description: A generated base.\nmodel: { id: mock-model }\nsections:\n${SECTIONS.map(section).join("")}`;
}

export function patchesYaml(name) {
  return `tenant_id: ${name}
base_prompt: ${PROMPT}@v1
patches:
  - section: tone
    op: append
    value: Write in the house style of ${name}.
  - section: banned_phrases
    op: append
    value: |
      - regrettably
      - the rival of ${name}
  - section: signoff
    op: replace
    value: Sign as the ${name} team.
`;
}

export function evalsYaml(name) {
  return `tests:
  - description: keeps its wording
    assert:
      - { type: contains, value: house style of ${name}, target: prompt, section: tone }
      - { type: contains, value: regrettably, target: prompt }
      - { type: icontains, value: sign as the, target: prompt }
      - { type: not-contains, value: Rule 1 of signoff, target: prompt }
      - { type: contains, value: Rule 5 of safety_rules, target: prompt }
`;
}

/** A new empty folder, removed when the benchmark ends. */
export function scratchFolder() {
  return mkdtempSync(join(process.env.BENCH_SCRATCH, "b-"));
}

export function write(dir, path, text) {
  mkdirSync(dirname(join(dir, path)), { recursive: true });
  writeFileSync(join(dir, path), text);
}

export function git(dir, ...args) {
  return execFileSync("git", args, { cwd: dir, encoding: "utf8", maxBuffer: 1 << 30 }).trim();
}

/** Makes the folder a repository with everything committed and packed, as a clone would be. */
export function commitAll(dir) {
  git(dir, "init", "-q", "-b", "main");
  for (const [key, value] of [
    ["user.name", "Benchmark"],
    ["user.email", "bench@example.com"],
    ["gc.auto", "0"],
  ])
    git(dir, "config", key, value);
  git(dir, "add", "-A");
  git(dir, "commit", "-q", "-m", "Start");
  git(dir, "repack", "-adq", "--window=0");
  return dir;
}

export function generateRegistry(tenants) {
  const dir = scratchFolder();
  write(dir, BASE_PATH, baseYaml());
  for (let index = 0; index < tenants; index++) {
    const name = tenantName(index);
    write(dir, `tenants/${name}/patches.yaml`, patchesYaml(name));
    write(dir, `tenants/${name}/evals.yaml`, evalsYaml(name));
  }
  return dir;
}

const repos = new Map();

/** A committed registry of that size, made once in a run. It is handed out as it was at its first commit. */
export function sharedRepo(tenants) {
  if (!repos.has(tenants)) {
    const dir = commitAll(generateRegistry(tenants));
    repos.set(tenants, { dir, first: git(dir, "rev-parse", "HEAD") });
  }
  const { dir, first } = repos.get(tenants);
  git(dir, "reset", "-q", "--hard", first);
  git(dir, "clean", "-qfdx");
  return dir;
}
