// Runs every file in this folder, or those named: `npm run bench -- resolve gate`.
// Each exports `default async function (report)`, and calls `report` once for each row:
//   report({ name, value, unit, atMost | atLeast, detail })   or   report({ name, skipped: "why" })
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";

const all = readdirSync(new URL(".", import.meta.url)).flatMap((file) => /^(?!run\.)(.*)\.mjs$/.exec(file)?.[1] ?? []);
// The 100,000-tenant run takes many minutes, so it must be asked for.
const chosen = process.argv.length > 2 ? process.argv.slice(2) : all.filter((name) => name !== "scale");
const scratch = mkdtempSync(join(tmpdir(), "promptpatch-bench-"));
Object.assign(process.env, {
  BENCH_SCRATCH: scratch,
  PROMPTPATCH_CACHE_DIR: join(scratch, "cache"),
  GIT_CONFIG_GLOBAL: "/dev/null",
});
// Extra certificates are parsed when Node starts, which would pad `node -e 0` and flatter every ratio to it.
delete process.env.NODE_EXTRA_CA_CERTS;

const counts = { met: 0, MISSED: 0, skipped: 0 };

function report({ name, value, unit = "", atMost, atLeast, detail = "", skipped }) {
  const hasTarget = atMost !== undefined || atLeast !== undefined;
  const meets = atMost === undefined ? value >= atLeast : value <= atMost;
  const verdict = skipped ? "skipped" : hasTarget ? (meets ? "met" : "MISSED") : "";
  if (verdict) counts[verdict]++;
  const target = hasTarget ? `${atMost === undefined ? `>= ${atLeast}` : `<= ${atMost}`}${unit}` : "";
  const figure = skipped ? "" : `${Number(value.toPrecision(3))}${unit}`;
  console.log(`| ${[name, figure, target, verdict, skipped ?? detail].join(" | ")} |`);
}

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}\n`);
console.log("| measure | figure | target | | from |\n|---|---|---|---|---|");
try {
  for (const name of chosen) await (await import(`./${name}.mjs`)).default(report);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
console.log(`\n${counts.met} met, ${counts.MISSED} missed, ${counts.skipped} skipped`);
process.exitCode = counts.MISSED > 0 ? 1 : 0;
