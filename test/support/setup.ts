import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Gives the run one scratch folder, and keeps the machine's git settings and CI variables out of it. */
export default function setup() {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "promptpatch-test-")));
  for (const name of Object.keys(process.env)) {
    if (/^(GIT_|GITHUB_|GITLAB_|CI_|PROMPTPATCH_|FORCE_COLOR$)/.test(name)) delete process.env[name];
  }
  Object.assign(process.env, {
    TEST_SCRATCH: scratch,
    PROMPTPATCH_CACHE_DIR: join(scratch, "cache"),
    GIT_CONFIG_GLOBAL: "/dev/null",
    GIT_CONFIG_NOSYSTEM: "1",
  });
  return () => rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
}
