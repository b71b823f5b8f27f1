import { join } from "node:path";
import { expect, test } from "vitest";
import { appWithPackage, runIn } from "../support/package.ts";
import { exampleRepo, ROOT } from "../support/project.ts";

// No @types/node: the package's types must need none.
const PROGRAM = `
import { NotFoundError, openRegistry, type Registry, VariableError } from "promptpatch";
import { fromBundle } from "promptpatch/runtime";
import { countTokens } from "promptpatch/tokenizer";
import bundle from "./bundle.json" with { type: "json" };
import type { Prompts } from "./prompts.js";

interface Customer {
  customer_name: string;
}
const customer: Customer = { customer_name: "Sam" };
fromBundle(bundle).resolve().render(customer);

function use(registry: Registry<Prompts>) {
  const prompt = registry.resolve({ tenant: "acme", prompt: "customer_support_agent" });
  const failure = (action: () => unknown) => {
    try {
      return void action();
    } catch (error) {
      return error instanceof NotFoundError || error instanceof VariableError ? error.code : undefined;
    }
  };
  const { text, effectiveSha, messages } = prompt.render({ customer_name: "Sam" });
  const turns: { role: "user" | "assistant"; content: string }[] = messages.filter((each) => each.role !== "system");
  // Too long to be judged by its bytes, so the tokenizer has to load.
  const long = prompt.render({ customer_name: "Sam ".repeat(3000) }).text;
  return {
    text,
    effectiveSha,
    turns,
    fits: long.length > 8000 && countTokens(long) < 8000,
    // @ts-expect-error
    failures: [failure(() => registry.resolve({ prompt: "absent" })), failure(() => prompt.render({ customer_name: 1 }))],
  };
}

console.log(JSON.stringify([use(await openRegistry<Prompts>({ dir: DIR })), use(fromBundle<Prompts>(bundle))]));
`;

test("a TypeScript program compiles against the installed package, and renders from a folder and a bundle", () => {
  const [app, project] = [appWithPackage(), exampleRepo()];
  const outputs = ["-o", join(app.dir, "bundle.json"), "--types", join(app.dir, "prompts.ts")];
  runIn(project.dir, join(app.dir, "node_modules/.bin/prompt"), "build", ...outputs);
  const strictest = { strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false, types: [] };
  const compilerOptions = {
    ...strictest,
    module: "nodenext",
    target: "es2022",
    resolveJsonModule: true,
    outDir: "out",
  };
  app.write({
    "main.ts": PROGRAM.replace("DIR", JSON.stringify(project.dir)),
    "tsconfig.json": JSON.stringify({ compilerOptions, files: ["main.ts"] }),
  });
  runIn(app.dir, join(ROOT, "node_modules/.bin/tsc"));

  const { text, effective_sha } = project.run(["render", "acme", "--var", "customer_name=Sam", "--json"]).json();
  const expected = {
    text,
    effectiveSha: effective_sha,
    turns: [],
    fits: true,
    failures: ["unknown-prompt", "variable-invalid"],
  };
  expect(JSON.parse(runIn(app.dir, process.execPath, "out/main.js"))).toEqual([expected, expected]);

  const fromCommonJs = 'import("promptpatch").then((all) => console.log(Object.keys(all).join(" ")))';
  expect(runIn(app.dir, process.execPath, "--input-type=commonjs", "-e", fromCommonJs).trim()).toBe(
    "InvalidError NotFoundError PromptpatchError VariableError connect fromBundle openRegistry",
  );
});
