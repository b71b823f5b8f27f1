// Writes each file kind's JSON Schema, and compiles them all to validators so that no command waits for ajv.
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import Ajv from "ajv";
import standaloneCode from "ajv/dist/standalone/index.js";
import { build } from "esbuild";

const GENERATED = "src/load/generated";

function sourcesUnder(folder) {
  const names = readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name.replaceAll("\\", "/")}`);
  return names.filter((path) => path.endsWith(".ts") && !path.startsWith(GENERATED)).sort();
}

async function fileKinds() {
  const files = sourcesUnder("src/load");
  const withoutValidators = {
    name: "without-validators",
    setup(plugin) {
      plugin.onResolve({ filter: /generated\/validators/ }, () => ({ path: "validators", namespace: "empty" }));
      plugin.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "export let validators, LOADER_HASH;" }));
    },
  };
  const contents = `module.exports = [${files.map((path) => `require("./${path}")`)}];`;
  const options = { bundle: true, write: false, platform: "node", plugins: [withoutValidators], logLevel: "error" };
  const { outputFiles } = await build({ ...options, stdin: { contents, resolveDir: "." } });
  const module = {};
  new Function("module", "require", outputFiles[0].text)(module, createRequire(import.meta.url));
  const exported = new Set(module.exports.flatMap((namespace) => Object.values(namespace)));
  return [...exported].filter((value) => value?.schema && typeof value.name === "string");
}

/** Changes whenever a cached result of parsing might. */
function loaderHash() {
  const hash = createHash("sha256").update(readFileSync("package.json"));
  for (const path of ["src/template", "src/core", "src/source", "src/load"].flatMap(sourcesUnder)) {
    hash.update(readFileSync(path));
  }
  return hash.digest("hex");
}

export async function buildSchemas() {
  const kinds = await fileKinds();
  const ajv = new Ajv({ allErrors: true, strict: false, code: { source: true, esm: true } });
  rmSync("schemas", { recursive: true, force: true });
  mkdirSync("schemas");
  for (const { name, schema } of kinds) {
    const document = { $schema: "http://json-schema.org/draft-07/schema#", title: `promptpatch ${name}`, ...schema };
    writeFileSync(`schemas/${name}.json`, `${JSON.stringify(document, null, 2)}\n`);
  }
  // Fixtures are checked case by case, so their schema is for editors only.
  const compiled = kinds.filter((kind) => kind.build);
  for (const { name, schema } of compiled) ajv.addSchema(schema, name);

  const names = Object.fromEntries(compiled.map(({ name }, index) => [`kind${index}`, name]));
  // Ajv asks for its two helpers with `require`, even in an ES module.
  const code = standaloneCode(ajv, names)
    .replaceAll('require("ajv/dist/runtime/ucs2length").default', "(text) => [...text].length")
    .replaceAll('require("ajv/dist/runtime/equal").default', "(a, b) => JSON.stringify(a) === JSON.stringify(b)");
  const table = Object.entries(names).map(([id, name]) => `${JSON.stringify(name)}: ${id}`);
  mkdirSync(GENERATED, { recursive: true });
  writeFileSync(
    `${GENERATED}/validators.js`,
    `${code}\nexport const validators = { ${table} };\nexport const LOADER_HASH = "${loaderHash()}";\n`,
  );
  writeFileSync(
    `${GENERATED}/validators.d.ts`,
    `import type { ValidateFunction } from "ajv";
export const validators: Record<string, ValidateFunction | undefined>;
export const LOADER_HASH: string;\n`,
  );
}
