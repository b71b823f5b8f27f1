// A running service: it resolves two tenants without rest, and prints a line whenever what it gets differs.
import { setTimeout as sleep } from "node:timers/promises";
import { openRegistry } from "../../dist/index.js";

const say = (fields) => console.log(JSON.stringify({ ...fields, at: Date.now() }));
const onError = ({ code }) => say({ error: code });
const registry = await openRegistry({ ...JSON.parse(process.argv[2]), watch: true, onError });
process.stdin.on("end", () => process.exit()).resume();

for (let last = ""; ; await sleep(5)) {
  const prompts = ["acme", "globex"].map((tenant) => registry.resolve({ tenant }));
  const served = prompts.map(({ source, text }) => `${source} ${text.match(/#\d+/g).join("")}`).join(", ");
  if (served !== last) say({ served });
  last = served;
}
