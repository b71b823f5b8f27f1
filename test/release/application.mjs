// A service in small: it watches a registry, serves 200 users again and again, and reports how each request went.
// After each round it prints the versions that it served, whenever they differ from the round before.
import { setTimeout as sleep } from "node:timers/promises";
import { openRegistry } from "../../dist/index.js";

const registry = await openRegistry({ ...JSON.parse(process.argv[2]), watch: true });
process.stdin.on("end", () => process.exit()).resume();

for (let last = ""; ; await sleep(100)) {
  const versions = new Set();
  for (let user = 0; user < 200; user++) {
    const key = `user-${user}`;
    const prompt = registry.resolve({ tenant: "acme", prompt: "help", key });
    const failed = user % (prompt.render().text.includes("Guess.") ? 2 : 50) === 0;
    registry.report(prompt, { metric: "error", value: failed, key });
    versions.add(prompt.version);
  }
  await registry.flush();
  const served = [...versions].sort().join(" ");
  if (served !== last) console.log(JSON.stringify({ served, at: Date.now() }));
  last = served;
}
