import { distance } from "fastest-levenshtein";

export const NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,127}";
export const VERSION_PATTERN = "(?:0|[1-9]\\d{0,8})\\.(?:0|[1-9]\\d{0,8})\\.(?:0|[1-9]\\d{0,8})";
export const MAJOR_PATTERN = "v(?:0|[1-9]\\d{0,8})";
export const NAME_HINT =
  "Use up to 128 letters, digits, dots, dashes and underscores, starting with a letter or digit.";

/** These are folder names under a tenant, or HTTP routes under /prompts. */
export const RESERVED_PROMPT_NAMES: readonly string[] = ["agents", "compose", "validate", "cache"];

const NAME = new RegExp(`^${NAME_PATTERN}$`);
const REF = new RegExp(`^(${NAME_PATTERN})(?:@(${MAJOR_PATTERN}|${VERSION_PATTERN}))?$`);

export function isName(text: string): boolean {
  return NAME.test(text);
}

/** `name`, `name@v23` or `name@23.1.0`. */
export interface PromptRef {
  name: string;
  /** `v23` for a major line, `23.1.0` for a published version. */
  version?: string;
}

export function parseRef(text: string): PromptRef | undefined {
  const match = REF.exec(text);
  if (!match?.[1]) return undefined;
  return match[2] ? { name: match[1], version: match[2] } : { name: match[1] };
}

export function formatRef(ref: PromptRef): string {
  return ref.version ? `${ref.name}@${ref.version}` : ref.name;
}

/** True for `v23`, false for `23.1.0`. */
export function isLine(version: string): boolean {
  return version.startsWith("v");
}

export function majorOf(version: string): number {
  return Number.parseInt(isLine(version) ? version.slice(1) : version, 10);
}

/** Orders published versions, oldest first. */
export function compareVersions(a: string, b: string): number {
  const right = b.split(".");
  const differences = a.split(".").map((part, index) => Number(part) - Number(right[index]));
  return differences.find((difference) => difference !== 0) ?? 0;
}

/** Orders by code unit, so that the order is the same in every locale. */
export function compareNames(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** The one among `known` that `name` may be a typo for. */
export function closestName(name: string, known: readonly string[]): string | undefined {
  const typed = name.slice(0, 128).toLowerCase();
  let closest: string | undefined;
  let least = Math.min(3, Math.ceil(typed.length / 3)) + 1;
  for (const candidate of known) {
    const edits = distance(typed, candidate.toLowerCase());
    if (edits < least) [closest, least] = [candidate, edits];
  }
  return closest;
}

/** A hint for a name that is not among `known`: the likely one, or else what there is. */
export function suggest(name: string, known: readonly string[], noun: string): string {
  const closest = closestName(name, known);
  if (closest !== undefined) return `Did you mean "${closest}"?`;
  if (known.length === 0) return `There are no ${noun}.`;
  const more = known.length > 12 ? `, and ${known.length - 12} more` : "";
  return `The ${noun} are: ${known.slice(0, 12).join(", ")}${more}.`;
}
