/** A tenant's value can land in a locked section, so its schema is a lock too. */
import type { CompiledBase } from "../../core/compile.ts";
import { inside } from "../../core/diagnostic.ts";
import type { Variable } from "../../core/model.ts";
import type { Loosening } from "./changes.ts";

const UPPER_BOUNDS = ["maxLength", "maxItems", "maximum", "exclusiveMaximum", "maxProperties"];
const LOWER_BOUNDS = ["minLength", "minItems", "minimum", "exclusiveMinimum", "minProperties"];
const REMARKS = ["description", "title", "default", "examples"];
/** What a text is held to where its schema names no length. */
const DEFAULT_MAX_LENGTH = 200;

export function loosenedValues(before: CompiledBase, after: CompiledBase): Loosening[] {
  const { sections, tenantVariables, place } = after.base;
  return tenantVariables.flatMap((variable): Loosening[] => {
    const { name } = variable;
    const old = before.base.tenantVariables.find((each) => each.name === name);
    const keyword = old && loosenedKeyword(old, variable);
    const reader = sections.find(({ ops, text }) => ops.length === 0 && text.includes("tenant") && text.includes(name));
    if (!keyword || !reader) return [];
    const message = `Locked section "${reader.id}" reads tenant.${name}, whose \`${keyword}\` now lets in other values.`;
    return [{ code: "lock-loosened", message, prompt: after.prompt, ...inside(place, "tenant_variables", name) }];
  });
}

function loosenedKeyword(before: Variable, after: Variable): string | undefined {
  const [old, now] = [before, after].map(
    ({ schema }): Record<string, unknown> => ({ maxLength: DEFAULT_MAX_LENGTH, ...(schema as object) }),
  ) as [Record<string, unknown>, Record<string, unknown>];
  return Object.keys(old).find((key) => {
    const [was, is] = [old[key], now[key]];
    if (REMARKS.includes(key) || JSON.stringify(was) === JSON.stringify(is)) return false;
    if (UPPER_BOUNDS.includes(key)) return !(Number(is) <= Number(was));
    if (LOWER_BOUNDS.includes(key)) return !(Number(is) >= Number(was));
    return !(key === "enum" && Array.isArray(was) && Array.isArray(is) && is.every((each) => was.includes(each)));
  });
}
