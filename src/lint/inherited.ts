import type { Effective } from "../core/resolve.ts";

/**
 * How much of the base's text a prompt still takes from the base, from 0 to 1, by characters. It reads the pieces
 * that resolving left, so it costs far less than resolving did. A variant's text counts as the base's.
 */
export function inheritedShare({ compiled, resolved }: Pick<Effective, "compiled" | "resolved">): number {
  const lengthOf = (sections: Effective["resolved"]): number => {
    let length = 0;
    for (const { pieces } of sections) {
      for (const { origin, text } of pieces) if (!origin || origin.layer === "variant") length += text.length;
    }
    return length;
  };
  const whole = lengthOf(compiled.sections);
  return whole === 0 ? 1 : Math.min(1, lengthOf(resolved) / whole);
}
