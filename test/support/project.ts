import { execFileSync, spawn, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { openSnapshot } from "../../src/load/snapshot.ts";
import { folderSource } from "../../src/source/folder.ts";
import { memorySource } from "../../src/source/memory.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "bin/prompt.cjs");
/** Outside data, for `*.ci.test.ts` only. */
export const SHARED = join(ROOT, "../shared");

/** An empty folder, removed when the test run ends. */
export function scratchFolder() {
  return mkdtempSync(join(process.env.TEST_SCRATCH, "t-"));
}

/** An environment in which `prompt` and `promptpatch` are the built command. */
export function withCommandOnPath(env = {}) {
  const bin = scratchFolder();
  for (const name of ["prompt", "promptpatch"]) symlinkSync(BIN, join(bin, name));
  return { ...process.env, PATH: `${bin}:${process.env.PATH}`, ...env };
}

/** Text and bytes stay as they are; anything else is written as YAML. */
function contentOf(value) {
  return typeof value === "string" || value instanceof Uint8Array
    ? value
    : stringify(value, { aliasDuplicateObjects: false });
}

/** A registry in memory, from `{ path: content }`. */
export function snapshotOf(files) {
  return openSnapshot(
    memorySource(Object.fromEntries(Object.entries(files).map(([path, value]) => [path, contentOf(value)]))),
  );
}

function outcome(status, stdout, stderr) {
  return { status, stdout, stderr, output: stdout + stderr, json: () => JSON.parse(stdout) };
}

/** Handles on an existing folder: its files, real git, and the built command. */
export function projectAt(dir) {
  const spawnOptions = ({ env, cwd = "." } = {}) => ({ cwd: join(dir, cwd), env: { ...process.env, ...env } });
  const project = {
    dir,
    /** `null` removes a file or folder. */
    write(files) {
      for (const [path, value] of Object.entries(files)) {
        const target = join(dir, path);
        if (value === null) rmSync(target, { recursive: true, force: true });
        else {
          mkdirSync(dirname(target), { recursive: true });
          writeFileSync(target, contentOf(value));
        }
      }
      return project;
    },
    read: (path) => readFileSync(join(dir, path), "utf8"),
    exists: (path) => existsSync(join(dir, path)),
    /** Replaces a passage that must be there. */
    edit(path, from, to) {
      const text = project.read(path);
      if (!text.includes(from)) throw new Error(`${path} has no ${JSON.stringify(from)}`);
      return project.write({ [path]: text.replace(from, () => to) });
    },
    snapshot: () => openSnapshot(folderSource(dir)),
    git: (...args) => execFileSync("git", args, { cwd: dir, encoding: "utf8", stdio: "pipe" }).trim(),
    /** Commits everything, and gives the commit's id. */
    commit(message = "Change") {
      project.git("add", "-A");
      project.git("commit", "-q", "--allow-empty", "-m", message);
      return project.git("rev-parse", "HEAD");
    },
    /** Runs the built command. Options: `env`, `cwd`, `input`. */
    run(args, options = {}) {
      const settings = { ...spawnOptions(options), input: options.input, encoding: "utf8", maxBuffer: 1 << 30 };
      const { status, stdout, stderr } = spawnSync(process.execPath, [BIN, ...args], settings);
      return outcome(status, stdout, stderr);
    },
    /** Starts the built command, and gives the child process. */
    start: (args, options) => spawn(process.execPath, [BIN, ...args], spawnOptions(options)),
    /** Like `run`, but leaves this process free to answer as a mock server. */
    async runAsync(args, options = {}) {
      const child = project.start(args, options);
      child.stdin.end(options.input);
      const text = async (stream) => Buffer.concat(await stream.toArray()).toString();
      const closed = new Promise((resolve) => child.on("close", resolve));
      return outcome(...(await Promise.all([closed, text(child.stdout), text(child.stderr)])));
    },
  };
  return project;
}

/** A folder with these files and no git. */
export function folder(files = {}) {
  return projectAt(scratchFolder()).write(files);
}

/** A git repository on `main` with its own identity. Any files given are its first commit. */
export function repo(files) {
  const project = folder(files);
  project.git("init", "-q", "-b", "main");
  project.git("config", "user.name", "Test Author");
  project.git("config", "user.email", "author@example.com");
  if (files) project.commit("Start");
  return project;
}

/** A repository whose first commit is the example registry. */
export function exampleRepo() {
  const project = repo();
  for (const name of ["registry", "tenants"]) cpSync(join(ROOT, name), join(project.dir, name), { recursive: true });
  project.commit("Start");
  return project;
}
