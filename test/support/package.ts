/** The package as users get it. These reach the npm registry, so they are for `*.ci.test.ts`. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { folder, projectAt, ROOT, repo, scratchFolder } from "./project.ts";

/** The environment less what `npm run` hands down, which would point an inner npm at this checkout. */
export function plainEnvironment(extra = {}) {
  const inherited = /^npm_(package_|lifecycle_|command|config_(local_prefix|prefix|global_prefix))|^INIT_CWD$/;
  const kept = Object.entries(process.env).filter(([name]) => !inherited.test(name));
  const path = process.env.PATH.split(":").filter((entry) => !entry.startsWith(ROOT));
  const quiet = { npm_config_audit: "false", npm_config_fund: "false", npm_config_prefer_offline: "true" };
  return { ...Object.fromEntries(kept), PATH: path.join(":"), ...quiet, ...extra };
}

/** Runs a program that must succeed, and gives its output. */
export function runIn(dir, program, ...args) {
  return execFileSync(program, args, { cwd: dir, env: plainEnvironment(), encoding: "utf8", stdio: "pipe" });
}

/** A git repository of this checkout's sources as they are now, with nothing installed or built. */
export function freshClone() {
  const clone = repo();
  const listed = projectAt(ROOT).git("ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0");
  for (const path of listed.filter((each) => each && existsSync(join(ROOT, each)))) {
    cpSync(join(ROOT, path), join(clone.dir, path));
  }
  clone.commit("Release");
  return clone;
}

/** The path of the tarball that `npm pack` makes. Packing builds, so it is done in a copy. */
export function packedPackage() {
  const [{ dir }, destination] = [freshClone(), scratchFolder()];
  symlinkSync(join(ROOT, "node_modules"), join(dir, "node_modules"));
  runIn(dir, "npm", "pack", "--pack-destination", destination);
  return join(destination, readdirSync(destination)[0]);
}

/** An application outside the checkout, with the package installed from `spec`. */
export function appWithPackage(spec = packedPackage()) {
  const app = folder({ "package.json": JSON.stringify({ name: "app", private: true, type: "module" }) });
  runIn(app.dir, "npm", "install", spec);
  return app;
}
