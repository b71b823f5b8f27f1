/**
 * Loads the command's chunks with the code that V8 compiled for them in an earlier run. Compiling is a third of a
 * short command's time, and Node 20 keeps no such cache itself.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";
import { sealedFile } from "../source/sealed-file.ts";

type Compiled = Map<string, Buffer>;
type Chunk = (module: { exports: unknown }, require: (name: string) => unknown, filename: string) => void;

/** A hash of all chunks, set by the build. V8 itself compares only a source's length with its cache. */
declare const BUILD_HASH: string;

export function launch(args: readonly string[]): Promise<void> {
  const command = args.find((arg) => /^[a-z]+$/.test(arg)) ?? "";
  const file = sealedFile("compiled", `${__dirname} ${process.version} ${command}`, BUILD_HASH);
  const compiled = unpack(file?.read());
  const chunks = new Map<string, { exports: object; script: Script }>();

  const load = (name: string): unknown => {
    if (!name.startsWith("./")) return require(name);
    let chunk = chunks.get(name);
    if (!chunk) {
      const filename = join(__dirname, name);
      const source = `(function (module, require, __filename) {${readFileSync(filename, "utf8")}\n})`;
      chunk = { exports: {}, script: new Script(source, { filename, cachedData: compiled.get(name) }) };
      chunks.set(name, chunk);
      (chunk.script.runInThisContext() as Chunk)(chunk, load, filename);
      chunk.exports = withoutGetters(chunk.exports);
    }
    return chunk.exports;
  };

  // Left to itself, Node takes its heap apart before it ends.
  process.once("beforeExit", () => process.exit());
  // By the end, the functions that the command called are compiled too.
  process.once("exit", () => {
    if (!file || [...chunks.values()].every(({ script }) => script.cachedDataRejected === false)) return;
    for (const [name, { script }] of chunks) compiled.set(name, script.createCachedData());
    file.write(pack(compiled));
  });
  return (load("./main.cjs") as typeof import("./main.ts")).main(args);
}

/** The bundler exports through getters, which every call from one chunk to another would pay for. */
function withoutGetters(exports: object): object {
  const direct = {};
  for (const [name, slot] of Object.entries(Object.getOwnPropertyDescriptors(exports))) {
    const value = slot.get?.();
    Object.defineProperty(direct, name, typeof value === "function" ? { value, enumerable: true } : slot);
  }
  return direct;
}

/** A line of JSON with each chunk's name and size, and then their bytes. */
function pack(compiled: Compiled): Buffer {
  const sizes = [...compiled].map(([name, code]) => [name, code.length]);
  return Buffer.concat([Buffer.from(`${JSON.stringify(sizes)}\n`), ...compiled.values()]);
}

function unpack(content: Buffer | undefined): Compiled {
  const compiled: Compiled = new Map();
  if (!content) return compiled;
  let start = content.indexOf(10) + 1;
  for (const [name, size] of JSON.parse(content.toString("utf8", 0, start)) as [string, number][]) {
    compiled.set(name, content.subarray(start, start + size));
    start += size;
  }
  return compiled;
}
