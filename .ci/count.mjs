// Prints the closing line. A step that failed counts as a failure even if no test did, as when a file cannot load.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const folder = process.argv[2];
const read = (name) => readFileSync(join(folder, name), "utf8");
const reports = readdirSync(folder).flatMap((name) => (name.endsWith(".json") ? JSON.parse(read(name)) : []));
const total = (key) => reports.reduce((sum, report) => sum + report[key], 0);
const broken = read("steps").match(/^[1-9].*/gm) ?? [];
const explained = reports.filter((report) => report.numFailedTests > 0).length;
const failed = total("numFailedTests") + Math.max(0, broken.length - explained);
const skipped = total("numPendingTests") + total("numTodoTests");

for (const line of broken) console.log(`Failed: ${line.replace(/^\d+ /, "")}`);
console.log(`\n${total("numPassedTests")} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`);
process.exitCode = failed > 0 || total("numPassedTests") === 0 ? 1 : 0;
