import { execFileSync } from "node:child_process";
import { BIN, bareNode, command, compare, ms, timeProgram } from "./support/measure.mjs";
import { BASE_PATH, baseYaml, commitAll, generateRegistry, git, patchesYaml, tenantName } from "./support/registry.mjs";

const [COMMITS, TENANTS] = [5000, 1000];

/** One commit in fifty edits the base, and so gives every tenant a new hash. Each of the others edits one tenant. */
function history() {
  const dir = commitAll(generateRegistry(TENANTS));
  const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;
  const commits = Array.from({ length: COMMITS - 1 }, (_, index) => {
    const name = tenantName((index * 37) % TENANTS);
    const [path, text] =
      index % 50 === 0
        ? [BASE_PATH, baseYaml().replace("Rule 1 of constraints", `Rule 1 (edit ${index}) of constraints`)]
        : [`tenants/${name}/patches.yaml`, patchesYaml(name).replace("regrettably", `regrettably ${index}`)];
    const head = `commit refs/heads/main\ncommitter Benchmark <bench@example.com> ${1_700_000_000 + index} +0000\n`;
    return `${head}${data(`Edit ${index}`)}${index === 0 ? "from refs/heads/main^0\n" : ""}M 644 inline ${path}\n${data(text)}`;
  });
  execFileSync("git", ["fast-import", "--quiet"], { cwd: dir, input: commits.join("") });
  git(dir, "reset", "-q", "--hard");
  git(dir, "repack", "-adfq");
  return dir;
}

export default async function (report) {
  const cwd = history();
  const old = execFileSync(process.execPath, [BIN, "resolve", tenantName(7), "--ref", "HEAD~4500", "--json"], { cwd });
  const args = ["show", JSON.parse(old).effective_sha.slice(0, 12)];
  const [log, first] = await compare(
    3,
    () => timeProgram("git", ["log", "-p"], { cwd }),
    command(args, { cwd, cold: true }),
  );
  report({
    name: "`show` on 5,000 commits, first time, to `git log -p`",
    value: first / log,
    unit: "x",
    atMost: 3,
    detail: `${ms(first)} and ${ms(log)}`,
  });
  const [node, again] = await compare(21, bareNode, command(args, { cwd }));
  report({
    name: "`show` after that, to `node -e 0`",
    value: again / node,
    unit: "x",
    atMost: 3,
    detail: `${ms(again)} and ${ms(node)}`,
  });
}
