/** Reads what has changed: between two commits, or in a folder. */
import { createHash } from "node:crypto";
import { listCommit } from "../../source/commit.ts";
import { folderSource } from "../../source/folder.ts";
import { git, type Repo, readBlobs, records } from "../../source/git.ts";
import { filesUnder, SETTINGS_FILES, sameBytes } from "../../source/source.ts";
import { type GitFile, gitFile, SHARED_PATHS } from "../../source/tree.ts";
import type { Content, Tree, Update } from "./tree.ts";

/** From `from` to `commit`; all of its files if there is no `from`. */
export async function commitUpdate(repo: Repo, from: string | undefined, commit: string): Promise<Update> {
  const changed: Map<string, GitFile | null> = from ? await diff(repo, from, commit) : await listCommit(repo, commit);
  const blobs = await readBlobs(
    repo,
    [...changed.values()].flatMap((file) => (file?.kind === "file" ? file.oid : [])),
  );
  // Each is copied, or one long-lived file would hold on to everything that was read with it.
  const content = (file: GitFile): Content =>
    file.kind === "link" ? "link" : new Uint8Array(blobs.get(file.oid) as Uint8Array);
  const files = [...changed].map(([path, file]) => [path, file && content(file)] as const);
  return { commit, revision: commit, whole: !from, files };
}

async function diff(repo: Repo, from: string, to: string): Promise<Map<string, GitFile | null>> {
  const paths = [...SHARED_PATHS, "tenants"].map((path) => repo.prefix + path);
  const args = ["diff-tree", "-r", "-z", "--no-renames", from, to, "--", ...paths];
  const fields = records(await git(repo, args, { env: { GIT_LITERAL_PATHSPECS: "1" } }));
  const changed = new Map<string, GitFile | null>();
  for (let index = 0; index < fields.length; index += 2) {
    const [, mode = "", , oid = "", status] = (fields[index] as string).split(" ");
    changed.set((fields[index + 1] as string).slice(repo.prefix.length), status === "D" ? null : gitFile(mode, oid));
  }
  return changed;
}

/** From `tree` to the folder as it is now; nothing if they are the same. */
export function folderUpdate(root: string, tree: Tree | undefined): Update | undefined {
  const source = folderSource(root);
  const old = new Map([tree?.shared, ...(tree?.tenants.values() ?? [])].flatMap((part) => [...(part?.files ?? [])]));
  const paths = [...SETTINGS_FILES, "registry", "tenants"].flatMap((top) => {
    const kind = source.list("").get(top);
    return kind === "folder" ? filesUnder(source, top) : kind ? top : [];
  });
  const hash = createHash("sha256");
  const files: Update["files"] = [];
  for (const path of paths.sort()) {
    const [content, before] = [source.read(path) ?? ("link" as const), old.get(path)];
    old.delete(path);
    hash.update(`${path}\0${content.length}\0`).update(content);
    const isSame = content === "link" || before === "link" ? content === before : sameBytes(content, before);
    if (!isSame) files.push([path, content]);
  }
  for (const path of old.keys()) files.push([path, null]);
  const revision = hash.digest("hex");
  return revision === tree?.revision ? undefined : { revision, files };
}
