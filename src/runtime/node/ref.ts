/** Reads the commit that a ref points at. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { commitSource, listCommit, resolveCommit } from "../../source/commit.ts";
import { isGitMissing, type Repo, readBlobs, requireRepo } from "../../source/git.ts";
import { type GitFile, treeSource } from "../../source/tree.ts";
import { type Reader, type Reading, readSource, SHARED, type Stamps, stampKey, unchangedTenants } from "./reader.ts";
import { digest } from "./scan.ts";

function keyOf(path: string): string {
  return path.startsWith("tenants/") ? stampKey(path.split("/")[1] ?? "") : SHARED;
}

function stampsOf(files: ReadonlyMap<string, GitFile>): Stamps {
  const stamps: Stamps = new Map();
  for (const [path, { oid, kind }] of files) {
    const key = keyOf(path);
    stamps.set(key, `${stamps.get(key) ?? ""}${path}\0${kind}${oid}`);
  }
  return new Map([...stamps].map(([key, stamp]) => [key, digest(stamp)]));
}

async function readCommit(repo: Repo, commit: string, where: string, last: Reading | undefined): Promise<Reading> {
  const files = await listCommit(repo, commit);
  const stamps = stampsOf(files);
  const known = unchangedTenants(stamps, last);
  const isNeeded = ([path]: [string, GitFile]): boolean =>
    !path.startsWith("tenants/") || !known.has(path.split("/")[1] ?? "");
  const source = await treeSource(new Map([...files].filter(isNeeded)), (oids) => readBlobs(repo, oids), { commit });
  return readSource(source, where, stamps, known);
}

export function refReader(root: string, ref: string): Reader {
  return {
    longestPauseMs: 500,
    mayHaveChanged: () => false,
    async read(last) {
      const isBare = ["HEAD", "objects", "refs"].every((name) => existsSync(join(root, name)));
      const repo = isBare ? { top: root, prefix: "" } : requireRepo(root);
      const commit = await resolveCommit(repo, ref);
      if (commit === last?.contents.commit) return last;
      const where = `${ref} of ${root}`;
      try {
        return await readCommit(repo, commit, where, last);
      } catch (thrown) {
        if (!isGitMissing(thrown)) throw thrown;
        return readSource(await commitSource(repo, commit), where, new Map(), new Map());
      }
    },
  };
}
