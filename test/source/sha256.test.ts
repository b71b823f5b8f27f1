import fc from "fast-check";
import { expect, test } from "vitest";
import { sha256Hex as anywhere } from "../../src/core/sha256.ts";
import { sha256Hex as onNode } from "../../src/source/sha256.ts";

test("both hash functions agree, on lone surrogates too", () => {
  const unit = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("\ud800", "\udfff", "\0"));
  fc.assert(
    fc.property(fc.string({ unit }), (text) => void expect(onNode(text)).toBe(anywhere(text))),
    { seed: 1 },
  );
});
