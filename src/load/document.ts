/** Reads one file of a known kind: bytes, text, YAML, schema, and then the kind's own rules. */
import type { Data, JsonSchema } from "../core/data.ts";
import { type Diagnostic, isError, type Place } from "../core/diagnostic.ts";
import type { Parsed } from "../core/model.ts";
import { tryDecode } from "../source/decode.ts";
import { validators } from "./generated/validators.js";
import { schemaDiagnostics, shape } from "./shape.ts";
import { parseYaml } from "./yaml.ts";

export interface FileKind<Raw, T> {
  /** Its schema ships as `schemas/<name>.json`. The build finds every kind that a file in `src/load` exports. */
  name: string;
  schema: JsonSchema;
  /** Gets a value that fits the schema, and adds what else is wrong to `diagnostics`. The result must survive JSON. */
  build(raw: Raw, reading: Reading): T | undefined;
  /** For a file with nothing in it. Without this, it reads as an empty mapping. */
  whenEmpty?(reading: Reading): T;
  /** What is still sound in a value that fails the schema, so that lint can go on to find more. */
  salvage?(raw: unknown, reading: Reading): T | undefined;
}

export interface Reading {
  place: Place;
  /** The same content, with its order and spelling. */
  data: Data;
  diagnostics: Diagnostic[];
}

export function parseFile<Raw, T>(kind: FileKind<Raw, T>, path: string, content: Uint8Array | string): Parsed<T> {
  const text = tryDecode(typeof content === "string" ? Buffer.from(content) : content, path);
  if (typeof text !== "string") return { path, value: undefined, diagnostics: [text] };
  const { data, diagnostics } = parseYaml(text, path);
  if (data === undefined && diagnostics.some(isError)) return { path, value: undefined, diagnostics };
  const reading: Reading = { place: { file: path }, data: data ?? { entries: [] }, diagnostics };
  const value = data === undefined && kind.whenEmpty ? kind.whenEmpty(reading) : readData(kind, path, reading);
  return { path, value, diagnostics };
}

function readData<Raw, T>(kind: FileKind<Raw, T>, path: string, reading: Reading): T | undefined {
  const validate = validators[kind.name];
  if (!validate) throw new Error(`The file kind "${kind.name}" has no validator: run the build.`);
  const raw = shape(reading.data, kind.schema);
  if (validate(raw)) return kind.build(raw as Raw, reading);
  for (const found of schemaDiagnostics(validate.errors ?? [], kind.schema, raw, path)) reading.diagnostics.push(found);
  return kind.salvage?.(raw, reading);
}
