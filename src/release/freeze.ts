/** The text of a version's file, and the way back from it to an editable one. */
import { isMap, isScalar } from "yaml";
import { schemaComment } from "../change/editor-schemas.ts";
import { readText, type Write } from "../change/plan.ts";
import { newYaml } from "../change/yaml-write.ts";
import { child, type Data, entriesOf, isMapping } from "../core/data.ts";
import { InvalidError } from "../core/errors.ts";
import { sound, unknownLine } from "../core/lineage.ts";
import { type Base, type Named, named } from "../core/model.ts";
import { compareNames, majorOf } from "../core/names.ts";
import { BASE } from "../load/base.ts";
import { contentSha, PUBLISHED, type VersionHeader } from "../load/release.ts";
import { parseYaml, parseYamlDocument } from "../load/yaml.ts";
import type { Ledger } from "./state.ts";

const NO_DATA: Data = { entries: [] };
const SCHEMA_LINE = /^# yaml-language-server:.*\n/;

/** The draft and its features go in as they were written, comments and all, so that the file reads like the draft. */
export function freeze(ledger: Ledger, line: Named<Base>, header: VersionHeader): Write {
  const { root } = ledger;
  const path = `registry/${root.name}/versions/${header.version}.yaml`;
  for (const { file } of root.features) sound(file);
  const features = root.features.map(({ name, file }) => nested(name, textOf(ledger, file.path), 1));
  const body =
    nested("base", textOf(ledger, line.file.path), 0) + (features.length > 0 ? `features:\n${features.join("")}` : "");
  const { data, diagnostics } = parseYaml(newYaml(PUBLISHED, path, header) + body, path);
  if (!data) throw new InvalidError(diagnostics);
  return { path, text: newYaml(PUBLISHED, path, { ...header, content_sha: contentSha(data) }) + body };
}

/** The base that a version holds, as the text of its line's editable file. */
export function draftText(ledger: Ledger, version: string): string {
  const text = versionText(ledger, version);
  const { contents } = parseYamlDocument(text);
  const keys = isMap(contents) ? contents.items.flatMap(({ key }) => (isScalar(key) ? [key] : [])) : [];
  const index = keys.findIndex((key) => key.value === "base");
  const block = text.slice(text.indexOf("\n", keys[index]?.range?.[0]) + 1, keys[index + 1]?.range?.[0]);
  const data = child(dataOf(text), "base") ?? NO_DATA;
  const path = `registry/${ledger.root.name}/v${majorOf(version)}.yaml`;
  const plain = block.replace(/(^|\n) {2}/g, "$1");
  return schemaComment(BASE, path) + (isSame(dataOf(plain), data) ? plain : `${flow(data)}\n`);
}

/** Comments and layout do not count, and nor does `status`, which takes effect without a release. */
export function isSameAsDraft(ledger: Ledger, line: Named<Base>, version: string): boolean {
  const frozen = dataOf(versionText(ledger, version));
  const content = (base: Data | undefined, features: [string, Data][]): Data => [
    {
      entries: entriesOf(base)
        .filter(([key]) => key !== "status")
        .sort(([a], [b]) => compareNames(a, b)),
    },
    { entries: features },
  ];
  const features = ledger.root.features.map(({ name, file }): [string, Data] => [
    name,
    dataOf(textOf(ledger, file.path)),
  ]);
  return isSame(
    content(dataOf(textOf(ledger, line.file.path)), features),
    content(child(frozen, "base"), entriesOf(child(frozen, "features"))),
  );
}

/** A file's text under a key. Where indenting would change its meaning, as for `---`, its content on one line. */
function nested(key: string, text: string, depth: number): string {
  const indent = "  ".repeat(depth);
  const label = depth === 0 ? key : JSON.stringify(key);
  const lines = text
    .replace(SCHEMA_LINE, "")
    .replace(/^---[ \t]*\n/m, "")
    .replace(/\n$/, "")
    .split("\n");
  const block = `${indent}${label}:\n${lines.map((line) => (line ? `${indent}  ${line}\n` : "\n")).join("")}`;
  const data = dataOf(text);
  return isSame(child(dataOf(block), key), data) ? block : `${indent}${label}: ${flow(data)}\n`;
}

function flow(data: Data): string {
  if (typeof data === "string") return JSON.stringify(data);
  if (Array.isArray(data)) return `[${data.map(flow).join(", ")}]`;
  return isMapping(data)
    ? `{${data.entries.map(([key, value]) => `${JSON.stringify(key)}: ${flow(value)}`).join(", ")}}`
    : data.typed;
}

function versionText(ledger: Ledger, version: string): string {
  const file = named(ledger.root.versions, version)?.file;
  if (!file) throw unknownLine(ledger.root, version, undefined);
  sound(file);
  return textOf(ledger, file.path);
}

function textOf({ snapshot }: Ledger, path: string): string {
  return readText(snapshot.source, path) ?? "";
}

function dataOf(text: string): Data {
  return parseYaml(text, "").data ?? NO_DATA;
}

function isSame(a: Data | undefined, b: Data): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
