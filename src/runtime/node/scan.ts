/** Looks at a work tree's sizes and times. Unlike `fs.watch`, this works on every mount and needs no handle per file. */
import { createHash } from "node:crypto";
import { lstatSync, readdirSync } from "node:fs";
import { SETTINGS_FILES } from "../../source/source.ts";
import { inSlices } from "../pace.ts";
import { SHARED, type Stamps, stampKey } from "./reader.ts";

interface Scan {
  stamps: Stamps;
  /** When a file or folder last changed. */
  newest: number;
}

export function digest(text: string): string {
  return createHash("sha1").update(text).digest("base64");
}

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => !name.startsWith("."));
  } catch (thrown) {
    if (["ENOENT", "ENOTDIR"].includes((thrown as NodeJS.ErrnoException).code ?? "")) return [];
    throw thrown;
  }
}

/** Of one file or folder, and not of what is in it. */
export function stampOf(path: string): string {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : "";
}

function stampTree(folder: string, name: string, seen: Pick<Scan, "newest">): string {
  const path = `${folder}/${name}`;
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return "";
  seen.newest = Math.max(seen.newest, stats.ctimeMs);
  if (!stats.isDirectory()) return `${name}\0${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}\0`;
  const inner = entriesOf(path).map((entry) => stampTree(path, entry, seen));
  return `${name}/${inner.join("")}/`;
}

export function stampShared(root: string, seen = { newest: 0 }): string {
  return [...SETTINGS_FILES, "registry"].map((name) => stampTree(root, name, seen)).join("");
}

export async function scan(root: string): Promise<Scan> {
  const tenants = lstatSync(`${root}/tenants`, { throwIfNoEntry: false });
  const result: Scan = { stamps: new Map(), newest: tenants?.ctimeMs ?? 0 };
  result.stamps.set(SHARED, digest(`${tenants?.mode}${stampShared(root, result)}`));
  await inSlices(tenants?.isDirectory() ? entriesOf(`${root}/tenants`) : [], (entry) => {
    const key = stampKey(entry);
    result.stamps.set(key, digest((result.stamps.get(key) ?? "") + stampTree(`${root}/tenants`, entry, result)));
  });
  return result;
}
