import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** A path in the installed package. Asking by name gives the same answer from the source and from any bundle. */
export function packagePath(...names: string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve("promptpatch/package.json")), ...names);
}
