import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { decodeText } from "../../source/decode.ts";
import { readCapped } from "../../source/folder.ts";
import type { Original } from "./original.ts";

/** A prompt may come from anyone, so it can pull in no file from outside its own folder, even through a link. */
function readInside(folder: string, name: string): Original | undefined {
  const file = join(folder, name);
  if (name.startsWith("/") || !existsSync(file) || !statSync(file).isFile()) return undefined;
  const bytes = realpathSync(file).startsWith(join(realpathSync(folder), sep)) ? readCapped(file) : undefined;
  return bytes && { file, text: decodeText(bytes, file), beside: (other) => readInside(folder, other) };
}

/** The file at `path`, whose content is `bytes`. Standard input (`-`) has nothing beside it. */
export function originalOf(path: string, bytes: Uint8Array): Original {
  const beside = (name: string): Original | undefined => (path === "-" ? undefined : readInside(dirname(path), name));
  return { file: path, text: decodeText(bytes, path), beside };
}
