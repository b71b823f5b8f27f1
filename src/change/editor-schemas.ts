/** Points editors at the JSON Schemas, in a way that works however promptpatch was installed, and offline. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../source/package.ts";
import { ensureStateFolder, STATE_FOLDER } from "../source/state.ts";

/** The first line of a file that we write at `path`. */
export function schemaComment(kind: { name: string }, path: string): string {
  const up = "../".repeat(path.split("/").length - 1) || "./";
  return `# yaml-language-server: $schema=${up}${STATE_FOLDER}/schemas/${kind.name}.json\n`;
}

/** Puts this release's schemas where `schemaComment` points. */
export function copySchemas(root: string): void {
  const target = join(ensureStateFolder(root), "schemas");
  mkdirSync(target, { recursive: true });
  const shipped = packagePath("schemas");
  for (const name of readdirSync(shipped)) writeFileSync(join(target, name), readFileSync(join(shipped, name)));
}
