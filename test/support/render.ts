import { assemble } from "../../src/core/assemble.ts";
import { renderParts } from "../../src/core/render.ts";

/** The rendered prompt, with no regard to the budget. */
export function renderWhole(effective, variables) {
  return assemble(renderParts(effective, variables));
}
