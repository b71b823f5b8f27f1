import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Bundling copies other people's code into `dist`, and their licences must travel with it. */
export function writeLicences(builds, file) {
  const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].map((folder) => {
    const { name, version, license, author } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const found = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    const text = found ? readFileSync(join(folder, found), "utf8") : `By ${author?.name ?? author ?? "its authors"}.`;
    return `== ${name} ${version} (${license})\n\n${text.trim()}\n`;
  });
  writeFileSync(file, notices.sort().join("\n"));
}
