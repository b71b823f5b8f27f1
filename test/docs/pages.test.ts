import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { exampleRepo, ROOT, withCommandOnPath } from "../support/project.ts";

const inDocs = readdirSync(join(ROOT, "docs")).flatMap((file) => (file.endsWith(".md") ? `docs/${file}` : []));
const pages = ["README.md", "CONTRIBUTING.md", ...inDocs];
const read = (page) => readFileSync(join(ROOT, page), "utf8");
const blocksOf = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, "gms"))].map(([, body]) => body);

// `bash -e` ignores the status of `! command`, so an expected failure that stopped failing would pass.
const strict = (script) =>
  script.replace(/^! (.*?)(\s+#.*)?$/gm, 'if $1; then echo "That should fail." >&2; exit 1; fi');

test.each(pages.filter((page) => blocksOf(page, "sh").length > 0))("the sh blocks of %s run", (page) => {
  const script = strict(blocksOf(page, "sh").join("\n"));
  const options = { cwd: exampleRepo().dir, env: withCommandOnPath(), encoding: "utf8", timeout: 170_000 };
  const { status, stderr } = spawnSync("bash", ["-exc", script], options);
  expect(status, stderr.slice(-3000)).toBe(0);
});

test("commands that cannot run here still name real commands and flags", () => {
  const project = exampleRepo();
  const lines = pages.flatMap((page) =>
    blocksOf(page, "bash").flatMap((block) => block.replaceAll("\\\n", "").split("\n")),
  );
  const calls = lines.flatMap((line) => /(?:^|[ (])prompt ([a-z][^#|>)&]*)/.exec(line)?.[1] ?? []);
  expect(calls.length).toBeGreaterThan(0);
  const helps = new Map();
  for (const call of calls) {
    const [name, second] = call.split(" ");
    const words = ["rollout", "experiment", "token", "hook"].includes(name) ? `${name} ${second}` : name;
    if (!helps.has(words)) helps.set(words, project.run([...words.split(" "), "--help"]).stdout);
    expect(helps.get(words), call).toContain(`Usage: prompt ${name}`);
    for (const [flag] of call.matchAll(/(?<= )--[a-z-]+/g)) expect(helps.get(words), call).toContain(flag);
  }
});

test("every link leads to a page and heading that exist, and the README lists every page", () => {
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap((page) =>
    [
      ...read(page)
        .replace(/^```.*?^```$/gms, "")
        .matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page} ${link}`;
    }),
  );
  expect(broken).toEqual([]);
  expect(inDocs.filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
});
