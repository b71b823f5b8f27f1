// npm runs this after installing a checkout, before packing, and when installing from a git URL.
import { execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

// A global or production install from git leaves out the build's tools, and hands its flags down to us.
if (!existsSync(new URL("../node_modules/esbuild", import.meta.url))) {
  const flags = "--global=false --location=project --prefix=. --include=dev --ignore-scripts --no-save --no-audit";
  execSync(`npm install ${flags}`, { cwd: root, stdio: ["ignore", "ignore", "inherit"] });
}
await import("./build.mjs");
