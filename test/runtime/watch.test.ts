import { spawn, spawnSync } from "node:child_process";
import { renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { folder, ROOT, repo, scratchFolder } from "../support/project.ts";
import { BASE_PATH, PATCH_PATH } from "../support/samples.ts";
import { BROKEN, baseSaying, FILES, opened, PATIENCE, saying } from "./support.ts";

const edition = (number) => ({
  [BASE_PATH]: baseSaying(`#${number}`),
  [PATCH_PATH]: saying(`#${number}`),
  "tenants/globex/patches.yaml": saying(`#${number}`),
});
const whole = (number) => `tenant #${number}#${number}, tenant #${number}#${number}`;

function startWatcher(options) {
  const args = [join(ROOT, "test/runtime/watcher.mjs"), JSON.stringify(options)];
  const child = spawn(process.execPath, args, { stdio: ["pipe", "pipe", "inherit"] });
  onTestFinished(() => void child.kill());
  const lines = [];
  createInterface(child.stdout).on("line", (line) => lines.push(JSON.parse(line)));
  const changes = () => lines.filter(({ served }) => served);
  /** Waits until this is being served, and gives the time at which it first was. */
  const serving = async (served) => {
    await expect.poll(() => changes().at(-1)?.served, PATIENCE).toBe(served);
    return changes().at(-1).at;
  };
  return { lines, serving, history: () => changes().map(({ served }) => served) };
}

test.each([
  ["the work tree", undefined],
  ["a branch", "main"],
])(
  "a process that watches %s sees a commit within two seconds, survives a broken one, and recovers",
  async (_, ref) => {
    const project = repo(edition(1));
    const { lines, serving, history } = startWatcher({ dir: project.dir, ref });
    await serving(whole(1));
    const steps = [
      [edition(2), whole(2)],
      [{ ...edition(3), [PATCH_PATH]: BROKEN }, "stale #2#2, tenant #3#3"],
      [edition(4), whole(4)],
    ];
    for (const [files, served] of steps) {
      project.write(files).commit();
      const committed = Date.now();
      expect((await serving(served)) - committed).toBeLessThan(2000);
    }
    expect(history()).toEqual([whole(1), ...steps.map(([, served]) => served)]);
    expect(lines.filter(({ error }) => error)).toHaveLength(1);
  },
);

test("no call sees half of a checkout", async () => {
  const between = (number) =>
    Array.from({ length: 150 }, (_, index) => [`tenants/b${index}/patches.yaml`, saying(`#${number}`)]);
  const project = repo();
  const commits = [1, 2].map((number) =>
    project.write({ ...edition(number), ...Object.fromEntries(between(number)) }).commit(),
  );
  const { serving, history } = startWatcher({ dir: project.dir });
  await serving(whole(2));
  for (let round = 0; round < 9; round++) {
    project.git("checkout", "-q", commits[round % 2]);
    await sleep(round * 70);
  }
  await serving(whole(1));
  expect(new Set(history())).toEqual(new Set([whole(1), whole(2)]));
});

test("a link that is swapped to another folder is followed, as in a mounted volume", async () => {
  const dir = join(scratchFolder(), "current");
  symlinkSync(folder(edition(1)).dir, dir);
  const onChange = vi.fn();
  const { acme } = await opened({ dir, watch: true, onChange });
  symlinkSync(folder(edition(2)).dir, `${dir}.next`);
  renameSync(`${dir}.next`, dir);
  await expect.poll(() => acme().text, PATIENCE).toContain("#2");
  expect(onChange).toHaveBeenCalledTimes(1);
});

test("a ref ignores the work tree, and works in a bare repository", async () => {
  const project = repo(FILES).write({ [PATCH_PATH]: BROKEN });
  const bare = scratchFolder();
  project.git("clone", "-q", "--bare", ".", bare);
  for (const dir of [project.dir, bare]) {
    const { acme } = await opened({ dir, ref: "main" });
    expect(acme()).toMatchObject({ source: "tenant", commit: project.git("rev-parse", "main") });
  }
});

test("without watch, the maximum age still brings a change in; after close, nothing does", async () => {
  const project = folder(edition(1));
  const { registry, acme } = await opened({ dir: project.dir, maxAgeSeconds: 0.05 });
  project.write(edition(2));
  await expect.poll(() => acme().text, PATIENCE).toContain("#2");
  await registry.close();
  project.write(edition(3));
  await registry.refresh();
  expect(acme().text).toContain("#2");
});

test("a listener that throws reaches no request", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const fail = () => {
    throw new Error("Mine.");
  };
  const project = folder(FILES);
  const { registry, acme } = await opened({ dir: project.dir, onChange: async () => fail(), onError: fail });
  project.write({ [PATCH_PATH]: BROKEN });
  await registry.refresh();
  expect(acme().source).toBe("stale");
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("listener-failed"));
});

test("watching does not keep a process alive", () => {
  const program = `import { openRegistry } from "promptpatch";
    console.log((await openRegistry({ dir: process.argv[1], watch: true })).resolve().source);`;
  const args = ["--input-type=module", "-e", program, repo(FILES).dir];
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: "utf8", timeout: 60_000 });
  expect([status, stdout]).toEqual([0, "base\n"]);
});
