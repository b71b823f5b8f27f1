import { describe, expect, test } from "vitest";
import { checkOutcome, checkRecordedInput, recordIdentity } from "../../src/core/outcome.ts";

const shared = { id: "a", time: "2026-01-31T09:30:00Z", prompt: "support", version: "1.0.0" };
const least = { ...shared, metric: "error", value: 0 };

describe("checkOutcome", () => {
  test("gives the stored form", () => {
    expect(checkOutcome({ ...least, time: "2026-01-31 10:30:00.123456+01:00", value: true }).record).toEqual({
      ...least,
      time: "2026-01-31T09:30:00.123Z",
      value: 1,
      tenant: null,
      arm: null,
      experiment: null,
      effective_sha: null,
      key: null,
    });
  });

  test.each([
    [{ value: "1" }, '"value"'],
    [{ value: Number.NaN }, '"value"'],
    [{ value: 1e300 }, '"value"'],
    [{ value: null }, '"value"'],
    [{ time: "2026-01-31T09:30:00" }, '"time"'],
    [{ time: "2026-02-30T09:30:00.000Z" }, '"time"'],
    [{ time: 1769851800 }, '"time"'],
    [{ id: "" }, '"id"'],
    [{ tenant: "a\0b" }, '"tenant"'],
    [{ key: "k".repeat(257) }, '"key"'],
    [{ effective_sha: "abc" }, '"effective_sha"'],
    [{ metrik: "error" }, 'unknown field "metrik"'],
  ])("refuses %j", (change, problem) => {
    expect(checkOutcome({ ...least, ...change })).toEqual({ ok: false, problem: expect.stringContaining(problem) });
  });

  test.each([[null], [[]], ["text"]])("refuses %j, which is no object", (value) => {
    expect(checkOutcome(value).ok).toBe(false);
  });
});

test("a recorded input keeps its variables and refuses other shapes", () => {
  const variables = { order: { id: 7 } };
  expect(checkRecordedInput({ ...shared, variables }).record).toMatchObject({ variables, features: [], input: null });
  for (const bad of [{ variables: [] }, { features: "x" }, { input: 3 }]) {
    expect(checkRecordedInput({ ...shared, ...bad }).ok).toBe(false);
  }
});

test("an id is repeated only within one tenant and metric", () => {
  const identities = [{}, { tenant: "acme" }, { metric: "latency" }, { value: 1 }].map((change) =>
    recordIdentity(checkOutcome({ ...least, ...change }).record),
  );
  expect(new Set(identities).size).toBe(3);
  expect(identities[3]).toBe(identities[0]);
});
