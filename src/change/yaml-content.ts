/** Makes a YAML file hold a value, and touches only what differs, so that comments and spelling stay. */
import { type Document, isMap, isScalar, type YAMLMap } from "yaml";
import type { JsonSchema } from "../core/data.ts";
import { isObject } from "../core/plain.ts";
import { shape } from "../load/shape.ts";
import { parseYaml } from "../load/yaml.ts";
import { editYaml, newYaml } from "./yaml-write.ts";

type Mapping = Record<string, unknown>;

/** `others` says what becomes of the file's top-level keys that `content` does not have. */
export function setContent(
  kind: { name: string; schema: JsonSchema },
  path: string,
  text: string | undefined,
  content: Mapping,
  others: "keep" | "remove",
): string {
  const data = text === undefined ? undefined : parseYaml(text, path).data;
  const old = data === undefined ? undefined : shape(data, kind.schema);
  if (text === undefined || !isObject(old)) return newYaml(kind, path, content);
  const wanted = others === "keep" ? { ...old, ...content } : content;
  // An alias would follow an edit of its anchor, or lose it.
  const hasAnchors = /(?:^|[\s[{,])&[^\s&]+\s/.test(text);
  const edited = () => editYaml(text, path, (document) => merge(document, document.contents as YAMLMap, old, wanted));
  if (JSON.stringify(old) === JSON.stringify(wanted)) return text;
  if (!hasAnchors) return edited();
  try {
    const result = edited();
    const read = parseYaml(result, path).data;
    if (read !== undefined && JSON.stringify(shape(read, kind.schema)) === JSON.stringify(wanted)) return result;
  } catch {
    // The yaml package refuses to print an alias whose anchor is gone.
  }
  return newYaml(kind, path, wanted);
}

function merge(document: Document, node: YAMLMap, old: Mapping, wanted: Mapping): void {
  const pairs = new Map(
    node.items.map((pair) => [isScalar(pair.key) ? (pair.key.source ?? String(pair.key.value)) : "", pair]),
  );
  node.items = Object.entries(wanted).flatMap(([key, value]) => {
    const [pair, before] = [pairs.get(key), old[key]];
    if (value === undefined) return [];
    if (!pair) return document.createPair(key, value);
    if (JSON.stringify(before) === JSON.stringify(value)) return pair;
    if (isMap(pair.value) && isObject(before) && isObject(value)) merge(document, pair.value, before, value);
    else
      pair.value = Object.assign(document.createNode(value), {
        comment: (pair.value as { comment?: string } | null)?.comment,
      });
    return pair;
  });
}
