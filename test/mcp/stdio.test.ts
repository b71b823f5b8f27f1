import { once } from "node:events";
import { expect, test } from "vitest";
import { exampleRepo, folder } from "../support/project.ts";
import { append, BASE, BASE_PATH, PATCH_PATH, patchFile } from "../support/samples.ts";
import { MODERN, overStdio } from "./support.ts";

const prompt = "customer_support_agent";
const extra = append("constraints", "- Offer a call back.");

test.each(["legacy", MODERN])("with protocol %j an agent reads, previews and commits", async (mode) => {
  const project = exampleRepo();
  const agent = await overStdio(project, ["--tenant", "acme"], mode);
  const before = await agent.call("get_org_prompt", { prompt });
  expect(before.effective_sha).toBe(project.run(["resolve", "acme", "--json"]).json().effective_sha);

  const patches = [...before.patches, extra];
  const preview = await agent.call("preview_prompt", { prompt, patches });
  expect(project.git("rev-list", "--count", "HEAD")).toBe("1");
  const saved = await agent.call("update_prompt", { prompt, patches, etag: before.etag, comment: "Call back" });

  expect(project.git("log", "-1", "--format=%H %an <%ae> %s")).toBe(
    `${saved.commit} Test Author <author@example.com> Call back`,
  );
  expect(project.git("status", "--porcelain")).toBe("");
  expect(project.run(["resolve", "acme"]).stdout).toBe(`${preview.text}\n`);
  expect(preview.text).toContain(extra.value);
  expect((await agent.refused("get_org_prompt", { tenant: "globex", prompt })).code).toBe("forbidden");
});

test.each([
  [["--read-only"], "read-only"],
  [["--role", "viewer"], "forbidden"],
])("%j refuses a change", async (args, code) => {
  const agent = await overStdio(exampleRepo(), args);
  expect((await agent.refused("fork_prompt", { tenant: "acme", all: true })).code).toBe(code);
});

test("--review leaves the branch as it is", async () => {
  const project = exampleRepo();
  const agent = await overStdio(project, ["--review"]);
  const { branch, commit } = await agent.call("fork_prompt", { tenant: "acme", prompts: [prompt] });
  expect(project.git("rev-parse", branch, `${branch}~1`)).toBe(`${commit}\n${project.git("rev-parse", "main")}`);
});

test("it prints only messages, survives a line that is none, and ends with its input", async () => {
  const child = exampleRepo().start(["mcp"]);
  const closed = once(child, "close");
  child.stdin.write(`not JSON\n${JSON.stringify({ jsonrpc: "2.0", id: 1, method: "ping" })}\n`);
  const [printed] = await once(child.stdout, "data");
  expect(JSON.parse(printed)).toEqual({ jsonrpc: "2.0", id: 1, result: {} });
  child.stdin.end();
  expect(await closed).toEqual([0, null]);
});

test.each([
  [["--tenant", "acmee"], /Did you mean "acme"/],
  [["--role", "tenant-admin"], /--tenant/],
])("%j is refused at the start", (args, message) => {
  const result = exampleRepo().run(["mcp", ...args]);
  expect(result).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
});

test("a registry outside git can be read, and a change is refused with the reason", async () => {
  const agent = await overStdio(folder({ [BASE_PATH]: BASE, [PATCH_PATH]: patchFile([]) }), ["--tenant", "acme"]);
  expect((await agent.call("get_org_prompt", { prompt: "support" })).text).toContain("You help.");
  expect((await agent.refused("fork_prompt", { all: true })).message).toMatch(/git/);
});
