import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";
import { writeLicences } from "./licences.mjs";
import { buildSchemas } from "./schemas.mjs";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const common = { bundle: true, target: "node20", format: "esm", metafile: true, logLevel: "warning" };

const forNode = {
  name: "for-node",
  setup(plugin) {
    plugin.onResolve({ filter: /^\.\/sha256\.ts$/ }, () => ({ path: resolve("src/source/sha256.ts") }));
    // Commander starts programs only for a kind of sub-command that we do not use, and the module is slow to load.
    plugin.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      /node_modules.commander/.test(importer) ? { path: "child_process", namespace: "empty" } : undefined,
    );
    plugin.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "" }));
  },
};

/** These take milliseconds to set up, and most commands never call them. Each is set up when it is first used. */
const onFirstUse = {
  name: "on-first-use",
  setup(plugin) {
    plugin.onResolve({ filter: /^(yaml|semver\/(functions|ranges)\/.*)$/ }, ({ path, namespace }) =>
      namespace === "lazy" ? undefined : { path, namespace: "lazy" },
    );
    plugin.onLoad({ filter: /./, namespace: "lazy" }, ({ path }) => {
      const [real, load] = [createRequire(import.meta.url)(path), `require("${path}")`];
      const getters = Object.keys(real).map((name) => `get ${name}() { return ${load}.${name}; }`);
      const standIn = typeof real === "function" ? `(...args) => ${load}(...args)` : `{ ${getters} }`;
      return { contents: `module.exports = ${standIn};`, resolveDir: "." };
    });
  },
};

/** The command, as CommonJS chunks: a command loads only what it uses, and none pays for the ES module loader. */
async function buildCommand() {
  const result = await build({
    ...common,
    entryPoints: { main: "src/cli/main.ts", worker: "src/server/worker.ts" },
    outdir: "dist/cli",
    outExtension: { ".js": ".cjs" },
    platform: "node",
    mainFields: ["module", "main"],
    external: ["ajv", "isomorphic-git", "pg"],
    plugins: [forNode, onFirstUse],
    splitting: true,
    minifyWhitespace: true,
    minifySyntax: true,
    write: false,
  });
  mkdirSync("dist/cli", { recursive: true });
  const toCommonJs = async ({ path, text }) => {
    const { code } = await transform(text, {
      format: "cjs",
      platform: "node",
      minifyWhitespace: true,
      // Names are kept for stack traces, but every command loads the validators, whose names say nothing.
      minifyIdentifiers: text.includes("function validate10("),
      supported: { "dynamic-import": false },
      define: { "import.meta.url": "__filename" },
    });
    writeFileSync(path, `"use strict";${code}`);
    return code;
  };
  const chunks = await Promise.all(result.outputFiles.map(toCommonJs));
  await build({
    ...common,
    entryPoints: ["src/cli/launch.ts"],
    outfile: "dist/cli/launch.cjs",
    platform: "node",
    format: "cjs",
    define: { BUILD_HASH: JSON.stringify(createHash("sha256").update(chunks.join("")).digest("hex")) },
  });
  return result;
}

/** `promptpatch` takes the error classes from `promptpatch/runtime`, so that `instanceof` holds across the two. */
const fromRuntime = {
  name: "from-runtime",
  setup(bundler) {
    const shared = ["src/runtime.ts", "src/core/errors.ts"].map((path) => resolve(path));
    bundler.onResolve({ filter: /\/(runtime|errors)\.ts$/ }, ({ path, resolveDir }) =>
      shared.includes(resolve(resolveDir, path)) ? { path: "./runtime.js", external: true } : undefined,
    );
  },
};

function buildLibrary() {
  const entry = (path, options) => build({ ...common, entryPoints: [path], ...options });
  const anywhere = { platform: "neutral", mainFields: ["module", "main"] };
  return [
    entry("src/index.ts", {
      outdir: "dist",
      platform: "node",
      splitting: true,
      external: Object.keys(dependencies),
      plugins: [fromRuntime, forNode],
    }),
    // A Node built-in fails this build, which is how the runtime is kept free of them.
    entry("src/runtime.ts", { outfile: "dist/runtime.js", ...anywhere, external: ["promptpatch/tokenizer"] }),
    entry("src/tokenizer.ts", {
      outfile: "dist/tokenizer.cjs",
      platform: "node",
      format: "cjs",
      minify: true,
      charset: "utf8",
    }),
  ];
}

function buildConsole() {
  const options = { outdir: "dist/console", platform: "browser", target: "es2022", minify: true, splitting: true };
  const entryPoints = ["src/console/main.tsx", "src/console/index.html", "src/console/icon.svg"];
  const loader = { ".html": "copy", ".svg": "copy" };
  return build({ ...common, ...options, loader, entryPoints });
}

function buildTypes() {
  const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin/tsc");
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.types.json"], { stdio: "inherit" });
}

await buildSchemas();
rmSync("dist", { recursive: true, force: true });
const builds = await Promise.all([buildCommand(), ...buildLibrary(), buildConsole()]);
writeLicences(builds, "dist/THIRD-PARTY-LICENSES.txt");
buildTypes();
