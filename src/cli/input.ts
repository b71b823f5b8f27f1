/** Files that the user names on the command line. */
import { readFileSync, statSync } from "node:fs";
import type { Data } from "../core/data.ts";
import { type Diagnostic, isError } from "../core/diagnostic.ts";
import { InvalidError, NotFoundError, PromptpatchError } from "../core/errors.ts";
import { locate } from "../load/locate.ts";
import { parseYaml } from "../load/yaml.ts";
import { decodeText } from "../source/decode.ts";
import { readCapped } from "../source/folder.ts";
import { memorySource } from "../source/memory.ts";

/** A file's bytes; `-` is standard input. */
export function readInput(path: string): Uint8Array {
  if (path !== "-" && statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    throw new PromptpatchError("usage", `${path} is a folder.`, "Name a file in it.");
  }
  const bytes = path === "-" ? readFileSync(0) : readCapped(path);
  if (bytes) return bytes;
  throw new NotFoundError("no-such-file", `There is no file ${JSON.stringify(path)}.`, "Check the path.");
}

/** A YAML or JSON file's content; `undefined` if it is empty. */
export function readDataInput(path: string): { data?: Data; warnings: Diagnostic[] } {
  const text = decodeText(readInput(path), path);
  const { data, diagnostics } = parseYaml(text, path);
  const located = locate(memorySource({ [path]: text }), diagnostics);
  if (located.some(isError)) throw new InvalidError(located);
  return { data, warnings: located };
}
