import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { exampleRepo, folder } from "../support/project.ts";

test("compiled code is kept between runs, and rebuilt when it is damaged", () => {
  const [project, cache] = [exampleRepo(), folder()];
  const resolve = (dir = cache.dir) => project.run(["resolve", "acme"], { env: { PROMPTPATCH_CACHE_DIR: dir } });
  const { stdout, stderr } = resolve("");
  expect(stdout).toContain("Acme Customer Care");
  resolve();
  const file = join(cache.dir, "compiled", readdirSync(join(cache.dir, "compiled"))[0]);
  const written = statSync(file).ino;
  expect(resolve()).toMatchObject({ status: 0, stdout, stderr });
  expect(statSync(file).ino).toBe(written);

  const sound = readFileSync(file);
  for (const damaged of [sound.subarray(0, 5000), Buffer.from(sound).fill(7, 9000, 90_000), Buffer.alloc(0)]) {
    writeFileSync(file, damaged);
    expect(resolve()).toMatchObject({ status: 0, stdout, stderr });
    expect(readFileSync(file).equals(damaged)).toBe(false);
  }
  // A cache folder that cannot be made is no fault.
  expect(resolve(join(file, "below-a-file"))).toMatchObject({ status: 0, stdout, stderr });
});
