/** Writes a tenant's patch file, for the commands and the server alike. */
import { type Document, isMap, isSeq } from "yaml";
import { bindingsOf } from "../core/bindings.ts";
import { canonicalJson } from "../core/hash.ts";
import { trimNewlines } from "../core/pieces.ts";
import { parseFile } from "../load/document.ts";
import { PATCHES, type RawLayer } from "../load/layer.ts";
import { type RawPatch, rawPatch } from "../load/patches.ts";
import type { Snapshot } from "../load/snapshot.ts";
import { readText, type Write } from "./plan.ts";
import { editYaml, newYaml } from "./yaml-write.ts";

/** Where the tenant's patches to a root prompt are, or would go. */
export function patchFilePath(snapshot: Snapshot, tenant: string, prompt: string): string {
  const found = snapshot.tenant(tenant);
  const binding = found && bindingsOf(snapshot, found).prompts.find((each) => each.prompt === prompt);
  if (binding?.patches) return binding.patches.path;
  // A patch file in the tenant's own folder would claim the agents and cases that lie there.
  const ownFolderIsFree = !found?.folders.some((folder) => folder.prompt === undefined);
  const folder = binding?.folders[0]?.path ?? (ownFolderIsFree ? `tenants/${tenant}` : `tenants/${tenant}/${prompt}`);
  return `${folder}/patches.yaml`;
}

/**
 * Makes the layer file at `path` hold `content`. A key that is not given stays as it is, and one
 * given as `undefined` goes. Patches that stay keep their comments and spelling.
 */
export function writeLayer(snapshot: Snapshot, path: string, content: RawLayer, kind = PATCHES): Write {
  const text = readText(snapshot.source, path);
  const patches = content.patches?.map(forWriting);
  const old = text === undefined ? undefined : parseFile(kind, path, text).value;
  if (text === undefined || !old) return { path, text: newYaml(kind, path, { ...content, patches }) };
  const edited = editYaml(text, path, (document) => {
    for (const [key, value] of Object.entries(content)) {
      if (value === undefined) document.delete(key);
      else if (key !== "patches") setBefore(document, key, value, "patches");
    }
    if (!patches) return;
    const list = document.get("patches");
    const items = isSeq(list) ? list.items : [];
    const spare = old.patches.map((patch) => ({ raw: forWriting(rawPatch(patch)), node: items[patch.index] }));
    const take = (matches: (raw: RawPatch) => boolean): (typeof spare)[number] | undefined => {
      const index = spare.findIndex(({ raw }) => matches(raw));
      return index === -1 ? undefined : spare.splice(index, 1)[0];
    };
    const same = patches.map((patch) => take((raw) => canonicalJson(raw) === canonicalJson(patch)));
    const nodes = patches.map((patch, index) => {
      const near = (raw: RawPatch): boolean =>
        raw.op === patch.op && (raw.section === patch.section || raw.value === patch.value);
      const kept = same[index] ?? take(near);
      if (!kept || !isMap(kept.node)) return document.createNode(patch);
      for (const [key, value] of Object.entries(patch)) {
        if (value === undefined) kept.node.delete(key);
        else if (value !== kept.raw[key as keyof RawPatch]) kept.node.set(key, document.createNode(value));
      }
      return kept.node;
    });
    if (isSeq(list)) list.items = nodes;
    else document.set("patches", document.createNode(nodes));
  });
  return { path, text: edited };
}

/** Every key in its usual order, and a text of several lines ended so that it is written as a plain `|` block. */
function forWriting({ section, op, find, at, value, reason, lock, based_on, versions }: RawPatch): RawPatch {
  const block = (text: string): string =>
    trimNewlines(text).includes("\n") ? `${trimNewlines(text)}\n` : trimNewlines(text);
  return { section, op, find: find && block(find), at, value: block(value), reason, lock, based_on, versions };
}

function setBefore(document: Document, key: string, value: unknown, before: string): void {
  const { contents } = document;
  const index = isMap(contents) ? contents.items.findIndex((pair) => String(pair.key) === before) : -1;
  if (!isMap(contents) || document.has(key) || index === -1) {
    document.set(key, typeof value === "object" ? document.createNode(value) : value);
  } else contents.items.splice(index, 0, document.createPair(key, value));
}
