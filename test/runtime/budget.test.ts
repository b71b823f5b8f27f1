import { expect, test, vi } from "vitest";
import { countTokens } from "../../src/tokenizer.ts";
import { append, BASE_PATH, patchFile } from "../support/samples.ts";
import { bundled, thrownBy } from "./support.ts";

const words = (text) => text.split(/\s+/).length;
const turn = (role, content, more = {}) => ({ role, content, ...more });
const HISTORY = [turn("user", "first one"), turn("assistant", "second one"), turn("user", "third one")];

/** Two words of base, two of the tenant's and three of the agent's. */
function registryWith(budget, count = words) {
  const files = {
    [BASE_PATH]: {
      budget,
      sections: {
        role: { patchable: true, text: "Base {{ word | default('text') }}" },
        history: { messages_from: "history" },
      },
    },
    "tenants/acme/patches.yaml": patchFile([append("role", "Tenant text")]),
    "tenants/acme/agents/billing.yaml": { patches: [append("role", "The agent's text")] },
  };
  return bundled(files, { countTokens: count });
}

const withAgent = (registry) => registry.resolve({ tenant: "acme", agent: "billing" });

test.each([
  [13, 0],
  [12, 1],
  [9, 2],
  [7, 3],
])("a budget of %i cuts the oldest %i messages and no more", (budget, history) => {
  const prompt = withAgent(registryWith(budget));
  const rendered = prompt.render({ history: HISTORY });
  expect(rendered).toMatchObject({ cut: { history, agent: false }, effectiveSha: prompt.effectiveSha });
  expect(rendered.messages).toEqual([
    turn("system", "Base text\nTenant text\nThe agent's text"),
    ...HISTORY.slice(history),
  ]);
});

test("the agent layer goes next, and the hash is then that of what was served", () => {
  const registry = registryWith(6);
  const rendered = withAgent(registry).render({ history: HISTORY });
  const { effectiveSha, traceAttributes, cacheKey } = registry.resolve({ tenant: "acme" });
  expect(rendered).toMatchObject({
    text: "Base text\nTenant text",
    cut: { history: 3, agent: true },
    effectiveSha,
    cacheKey,
  });
  expect(rendered.traceAttributes).toEqual(traceAttributes);
  expect(effectiveSha).not.toBe(withAgent(registry).effectiveSha);
});

test("base and tenant text are never cut", () => {
  expect(thrownBy(() => withAgent(registryWith(3)).render()).code).toBe("budget-exceeded");
});

test("a tool's result goes with its call", () => {
  const history = [
    turn("assistant", "one two three", { tool_calls: [] }),
    turn("tool", "found"),
    turn("user", "thanks"),
  ];
  const { messages, cut } = withAgent(registryWith(9)).render({ history });
  expect([messages.slice(1), cut.history]).toEqual([[history[2]], 2]);
});

test("tokens are counted only where the length in bytes leaves a doubt", () => {
  const count = vi.fn(words);
  const prompt = registryWith(40, count).resolve();
  prompt.render({ word: "a".repeat(35) });
  expect(count).not.toHaveBeenCalled();
  prompt.render({ word: "語".repeat(12) });
  expect(count).toHaveBeenCalledTimes(1);
});

test("with the real tokenizer, what is served fits and one more message would not", () => {
  const history = Array.from({ length: 40 }, (_, index) => turn("user", `Where is parcel ${index}? 荷物はどこですか`));
  const { text, cut } = withAgent(registryWith(200, countTokens)).render({ history });
  const longer = withAgent(registryWith(undefined)).render({ history: history.slice(cut.history - 1) });
  expect(countTokens(text)).toBeLessThanOrEqual(200);
  expect(countTokens(longer.text)).toBeGreaterThan(200);
});
