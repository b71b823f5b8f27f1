/** Writes a plan to a work tree: all of its files, or none. */
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { ConflictError, PromptpatchError } from "../core/errors.ts";
import { readCapped } from "../source/folder.ts";
import { git, type Repo, records } from "../source/git.ts";
import { sameBytes } from "../source/source.ts";
import { ensureStateFolder } from "../source/state.ts";
import { copySchemas } from "./editor-schemas.ts";
import { withLock } from "./lock.ts";
import type { FileChange } from "./plan.ts";

interface ApplyOptions {
  /** Also commit exactly these files, as the user and through their hooks. */
  commit?: { repo: Repo; message: string };
  /** Lets paths lead up out of the root, as far as this folder. */
  top?: string;
}

/** Throws `ConflictError` if any file is no longer as it was when the plan was made. */
export async function applyChanges(
  root: string,
  changes: readonly FileChange[],
  options: ApplyOptions = {},
): Promise<void> {
  if (changes.length === 0) return;
  const state = ensureStateFolder(root);
  await withLock(join(state, "write.lock"), async () => {
    const { top } = options;
    for (const change of changes) {
      if (top === undefined) assertUnchanged(root, change);
      else assertUnchanged(top, { ...change, path: relative(top, join(root, change.path)).replaceAll(sep, "/") });
    }
    copySchemas(root);
    const staging = join(state, "staging");
    try {
      const undo = swapIn(root, staging, changes);
      if (!options.commit) return;
      await commit(options.commit.repo, options.commit.message, changes).catch((thrown: unknown) => {
        undo();
        throw thrown;
      });
    } finally {
      rmSync(staging, { recursive: true, force: true });
    }
  });
}

function assertUnchanged(root: string, { path, before }: FileChange): void {
  const names = path.split("/");
  const isLink = (depth: number): boolean =>
    lstatSync(join(root, ...names.slice(0, depth + 1)), { throwIfNoEntry: false })?.isSymbolicLink() === true;
  if (names.some((name, depth) => name === "" || name === ".." || isLink(depth))) {
    const message = `${path} leads out of the registry, or through a symbolic link.`;
    throw new PromptpatchError("unsafe-path", message, "Put a real folder in the link's place.");
  }
  if (sameBytes(before, readCapped(join(root, path)))) return;
  throw new ConflictError("conflict", `${path} changed while this command ran. Nothing was written.`, "Run it again.");
}

/** All that needs room on the disk is written aside first. After that come only renames, each of a whole file. */
function swapIn(root: string, staging: string, changes: readonly FileChange[]): () => void {
  mkdirSync(staging, { recursive: true });
  for (const [index, { path, before, after }] of changes.entries()) {
    for (const [suffix, bytes] of [
      ["old", before],
      ["new", after],
    ] as const) {
      if (!bytes) continue;
      writeFileSync(join(staging, `${index}.${suffix}`), bytes);
      if (before) chmodSync(join(staging, `${index}.${suffix}`), statSync(join(root, path)).mode);
    }
  }
  const put = (index: number, suffix: string, path: string): void => {
    const [staged, target] = [join(staging, `${index}.${suffix}`), join(root, path)];
    if (existsSync(staged)) {
      mkdirSync(dirname(target), { recursive: true });
      renameSync(staged, target);
    } else remove(root, target);
  };
  let done = 0;
  const undo = (): void => {
    for (const [index, { path }] of changes.slice(0, done).entries()) put(index, "old", path);
  };
  // With a listener in place, Node acts on these signals only after this synchronous run.
  const hold = (): void => {};
  process.on("SIGINT", hold).on("SIGTERM", hold);
  try {
    for (const { path } of changes) {
      put(done, "new", path);
      done++;
    }
  } catch (thrown) {
    undo();
    throw thrown;
  } finally {
    process.off("SIGINT", hold).off("SIGTERM", hold);
  }
  return undo;
}

/** Git keeps no empty folder, so neither do we: a tenant must exist, or not, in the same way in both. */
function remove(root: string, file: string): void {
  rmSync(file, { force: true });
  try {
    for (let folder = dirname(file); dirname(folder).length > root.length; folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // The folder still holds something.
  }
}

async function commit(repo: Repo, message: string, changes: readonly FileChange[]): Promise<void> {
  const env = { GIT_LITERAL_PATHSPECS: "1" };
  const withPaths = (args: readonly string[], paths: readonly string[]): Promise<string> =>
    git(repo, [...args, "--pathspec-from-file=-", "--pathspec-file-nul"], { input: paths.join("\0"), env });
  const tracked = new Set(records(await git(repo, ["ls-files", "-z", "--", repo.prefix || "."], { env })));
  const paths = changes
    .filter(({ path, after }) => after || tracked.has(repo.prefix + path))
    .map(({ path }) => repo.prefix + path);
  const added = paths.filter((path) => !tracked.has(path));
  if (paths.length === 0) return;
  try {
    if (added.length > 0) await withPaths(["add"], added);
    await withPaths(["commit", "--only", "--quiet", "--cleanup=whitespace", "--message", message], paths);
  } catch (thrown) {
    if (added.length > 0) await withPaths(["rm", "--cached", "--quiet", "--ignore-unmatch"], added);
    throw thrown;
  }
}
