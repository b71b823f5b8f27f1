import { expect, test } from "vitest";
import { isLegalTransition, VERSION_STATES } from "../../src/core/transitions.ts";

const states = [undefined, ...VERSION_STATES];
const legal = (context) =>
  states.flatMap((from) =>
    states.filter((to) => to !== from && isLegalTransition(from, to, context)).map((to) => `${from}>${to}`),
  );

test("a version moves one step forward, or retires", () => {
  expect(legal({})).toEqual([
    "undefined>draft",
    "draft>staged",
    "draft>retired",
    "staged>shadow",
    "staged>retired",
    "shadow>canary",
    "shadow>retired",
    "canary>default",
    "canary>retired",
    "default>retired",
    "retired>undefined",
  ]);
});

test("only the last known good comes back, and it cannot be removed", () => {
  expect(legal({ lastKnownGood: true }).filter((step) => step.startsWith("retired"))).toEqual(["retired>default"]);
});

test("opting in makes what was served the default at once", () => {
  expect(legal({ optingIn: true })).toContain("undefined>default");
});
