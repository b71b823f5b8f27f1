import { ChatPromptClient, LangfuseClient, TextPromptClient } from "@langfuse/client";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { resolvePrompt } from "../../src/core/resolve.ts";
import { langfusePrompt } from "../../src/server/langfuse/prompt.ts";
import { repo } from "../support/project.ts";
import { renderWhole } from "../support/render.ts";
import { append, BASE_PATH, PATCH_PATH, patchFile, sample } from "../support/samples.ts";
import { serve } from "../support/server.ts";

test("a tenant named like the default label never gets the bare base in silence", async () => {
  const files = { [BASE_PATH]: { sections: { tone: { patchable: true, text: "Be brief." } } } };
  const server = await serve(
    repo({ ...files, "tenants/production/patches.yaml": patchFile([append("tone", "Ours.")]) }),
  );
  const get = async (holder) =>
    (await server.as("viewer", holder)).get("//api/public/v2/prompts/support?label=production");
  expect((await get({})).status).toBe(400);
  expect((await get({ tenant: "production" })).body.prompt).toBe("Be brief.\nOurs.");
});

describe("the real client", () => {
  const project = repo({
    [BASE_PATH]: {
      model: { id: "some-model", temperature: 0.2 },
      tags: ["support"],
      tools: [{ name: "refund", parameters: { type: "object" } }],
      variables: { who: { type: "string" } },
      tenant_variables: { company: { default: "us" } },
      sections: {
        role: { text: 'You work for {{ tenant.company | upper }}. Answer {{ who }} as {"a": {"b": 1}}.' },
        tone: { patchable: true, text: "Be brief." },
      },
    },
    "registry/chat/v7.yaml": {
      variables: { question: {}, history: {} },
      sections: {
        role: { text: "You help." },
        history: { messages_from: "history" },
        question: { role: "user", text: "{{ question }}" },
      },
    },
    "registry/secret/v1.yaml": { sensitive: true, sections: { role: { text: "The secret sauce." } } },
    [PATCH_PATH]: patchFile([append("tone", "Be formal.")]),
    "tenants/acme/tenant.yaml": { variables: { company: "Acme" } },
    "tenants/globex/patches.yaml": patchFile([append("tone", "{% if who %}Greet them.{% endif %}")]),
  });
  let server;
  const fetcherWith = (secretKey) => {
    const client = new LangfuseClient({ baseUrl: server.url, publicKey: "any", secretKey });
    return (name, options) => client.prompt.get(name, { cacheTtlSeconds: 0, maxRetries: 0, ...options });
  };
  const fetcher = async (holder) => fetcherWith((await server.as("viewer", holder)).token);
  const refusal = (promise) => promise.then(expect.unreachable, ({ statusCode, body }) => ({ statusCode, ...body }));

  beforeAll(async () => {
    // The client logs each refusal.
    vi.spyOn(console, "error").mockImplementation(() => {});
    server = await serve(project, [], { keep: true });
  });
  afterAll(() => server.stop());

  test("compiles a tenant's prompt to what the server composes", async () => {
    const variables = { who: '<Ada> & "{{ who }}"' };
    const request = { tenant: "acme", prompt: "support", variables };
    const { body: composed } = await (await server.as("viewer")).post("/prompts/compose", request);
    const prompt = await (await fetcher())("support", { label: "acme" });
    expect(prompt.compile(variables)).toBe(composed.text);
    expect(composed.text).toMatch(/for ACME\..*Be formal\.$/s);
    expect(prompt).toMatchObject({
      type: "text",
      name: "support",
      version: 1,
      labels: ["acme"],
      tags: ["support"],
      commitMessage: composed.effective_sha,
    });
    expect(prompt.config).toEqual({
      model: "some-model",
      temperature: 0.2,
      tools: [{ type: "function", function: { name: "refund", parameters: { type: "object" } } }],
    });
  });

  test("gets roles as a chat prompt, and the history as a placeholder", async () => {
    const prompt = await (await fetcher())("chat", { label: "acme", type: "chat" });
    const history = [{ role: "assistant", content: "Hello." }];
    expect(prompt.compile({ question: "Why?" }, { history })).toEqual([
      { role: "system", content: "You help." },
      ...history,
      { role: "user", content: "Why?" },
    ]);
    expect(prompt.version).toBe(7);
  });

  test.each([undefined, "production", "newcomer"])("gets the base for the label %s", async (label) => {
    const { prompt } = await (await fetcher())("support", { label });
    expect(prompt).toMatch(/for US\..*Be brief\.$/s);
  });

  test("with a bound token gets its own tenant's, and learns nothing of another", async () => {
    const get = await fetcher({ tenant: "acme" });
    for (const label of [undefined, "production", "acme"]) {
      expect((await get("support", { label })).prompt).toContain("Be formal.");
    }
    const other = await refusal(get("support", { label: "globex" }));
    expect(other.statusCode).toBe(403);
    expect(await refusal(get("support", { label: "nobody" }))).toEqual(other);
  });

  test.each([
    ["support", { label: "globex" }, 422, /section "tone" does more with "who"/],
    ["support", { version: 1 }, 400, /version number/],
    ["support", { label: "Acme" }, 404, /Acme/],
    ["nothing", {}, 404, /nothing/],
    ["folder/support", {}, 400, /not a valid prompt/],
    ["secret", {}, 403, /sensitive/],
  ])("is refused %s with %j", async (name, options, statusCode, detail) => {
    const found = await refusal((await fetcher())(name, options));
    expect(found).toMatchObject({ statusCode, detail: expect.stringMatching(detail) });
  });

  test("needs a token as its secret key, and the grant for a sensitive prompt", async () => {
    expect((await refusal(fetcherWith("sk-lf-wrong")("support"))).statusCode).toBe(401);
    expect((await (await fetcher({ sensitive: true }))("secret")).prompt).toBe("The secret sauce.");
  });

  test("sees a write at once", async () => {
    const get = await fetcher();
    await get("support", { label: "initech" });
    const admin = await server.as("platform-admin");
    await admin.put("/tenants/initech/prompts/support/patches", { patches: [append("tone", "Be dry.")] });
    expect((await get("support", { label: "initech" })).prompt).toMatch(/Be dry\.$/);
  });
});

describe("a template", () => {
  const VARIABLES = { a: {}, b: { type: "integer" }, on: { type: "boolean" }, lang: { default: "en" } };
  const effectiveOf = (sections, more) =>
    resolvePrompt(
      sample({ [BASE_PATH]: { variables: VARIABLES, tenant_variables: { t: { default: "x" } }, sections, ...more } }),
      {},
    );

  test.each([
    ["{% if a %}x{% endif %}", 'does more with "a"'],
    ["{{ a | upper }}", 'does more with "a"'],
    ["{{ a.name }}", 'does more with "a"'],
    ["{% filter upper %}{{ a }}{% endfilter %}", 'does more with "a"'],
    ["{% set c %}{{ a }}{% endset %}{{ c | length }}", 'does more with "a"'],
    ["{{ on }}", 'the boolean "on"'],
    ["{{ lang }}", "default"],
    ["{% raw %}{{ a }}{% endraw %}", 'holds "{{" as text'],
    ["{{ '{' }}{{ a }}", '"{" just before'],
  ])("%s is refused, with its section", (text, reason) => {
    const convert = () => langfusePrompt(effectiveOf({ intro: { text } }));
    expect(convert).toThrow(reason);
    expect(convert).toThrow('section "intro"');
  });

  test("is refused for braces that are text, in a literal base or a tenant's value", () => {
    expect(() => langfusePrompt(effectiveOf({ s: { text: "{{ a }}" } }, { template: false }))).toThrow("as text");
    const tenant_variables = { t: { default: "{{a}}" } };
    expect(() => langfusePrompt(effectiveOf({ s: { text: "{{ tenant.t }}" } }, { tenant_variables }))).toThrow(
      "as text",
    );
  });

  test("that is served compiles in the client to what we render", () => {
    const piece = fc.constantFrom(
      ...["x", " ", "\n", "}", "}}", "{{ '{' }}", "{# c #}", "{{ a }}", "{{- a -}}", "{{ b }}", "{{ tenant.t }}"],
      ...["{% set a = 'set' %}", "{% set c = a %}", "{% if tenant.t %}{{ a }}{% else %}{{ b }}{% endif %}"],
      ...["{% for i in [1, 2] %}{{ i }}{{ a }}{% endfor %}", "{% with a = 1 %}{{ a }}{% endwith %}"],
      ...["{% if not tenant.t %}{% set a = 1 %}{% endif %}", "{% for a in [] %}{% else %}{{ a }}{% endfor %}"],
    );
    const text = fc.array(piece, { maxLength: 5 }).map((pieces) => pieces.join(""));
    const section = fc.record({ text, heading: text, role: fc.constantFrom("system", "system", "user") });
    const values = { a: "<{{b}}> & $&", b: 7 };
    let served = 0;
    const check = (sections) => {
      const effective = effectiveOf({ ...sections });
      let prompt;
      try {
        prompt = langfusePrompt(effective);
      } catch (error) {
        return void expect(error.code).toBe("langfuse-unrenderable");
      }
      const ours = renderWhole(effective, values);
      if (prompt.type === "text") expect(new TextPromptClient(prompt).compile(values)).toBe(ours.text);
      else expect(new ChatPromptClient(prompt).compile(values)).toEqual(ours.messages);
      served++;
    };
    fc.assert(fc.property(fc.record({ one: section, two: section }), check), { seed: 1, numRuns: 300 });
    expect(served).toBeGreaterThan(100);
  });
});
