/** Lists of who is concerned, for people to read. */

import { groupBy } from "../core/groups.ts";
import { plural } from "../core/printable.ts";
import type { LeftBehind } from "./left-behind.ts";
import { SERVED } from "./routes.ts";

interface Member {
  tenant?: string | null;
  features?: readonly string[];
  agent?: string;
  route?: string;
}

const BASE = "(base)";

/**
 * `acme`, `acme +voice`, `acme (canary) agent:billing`. A layer is named only where its tenant's plain prompt is
 * not. With `everyLayer` the others are too, at the end, where cutting the list short loses no tenant.
 */
export function namesOf(members: readonly Member[], { everyLayer = false } = {}): string[] {
  const plainName = ({ tenant, route = SERVED }: Member): string =>
    `${tenant ?? BASE}${route === SERVED ? "" : ` (${route})`}`;
  const layersOf = ({ features = [], agent }: Member): string =>
    features.map((name) => ` +${name}`).join("") + (agent ? ` agent:${agent}` : "");
  const plain = new Set(members.flatMap((member) => (layersOf(member) ? [] : plainName(member))));
  const names = members.map((member) => plainName(member) + (plain.has(plainName(member)) ? "" : layersOf(member)));
  const layered = everyLayer ? members.map((member) => plainName(member) + layersOf(member)) : [];
  return [...new Set([...names, ...layered])];
}

/** `the base and 3 tenants`. */
export function countOf(members: readonly Member[]): string {
  const tenants = new Set(members.map(({ tenant }) => tenant ?? null));
  const hasBase = tenants.delete(null);
  if (hasBase && tenants.size === 0) return "the base";
  return `${hasBase ? "the base and " : ""}${plural(tenants.size, "tenant")}`;
}

/** `a, b, and 98 more`. */
export function listed(names: readonly string[], most: number): string {
  const more = names.length > most ? [`and ${plural(names.length - most, "more", "more")}`] : [];
  return [...names.slice(0, most), ...more].join(", ");
}

/** Those who miss one section for one reason, with a sentence that says so. */
export function maskedGroups(masked: readonly LeftBehind[]): { sentence: string; members: (LeftBehind & Member)[] }[] {
  return groupBy(masked, ({ prompt, section, detail }) => `${prompt} ${section} ${detail}`).map((members) => {
    const [{ prompt, section, detail, reason }] = members;
    const fate = reason === "redact" ? "is cut for" : "does not reach";
    return {
      sentence: `The change to "${section}" of ${prompt} ${fate} whoever ${detail}.`,
      members: members.map((each) => ({ ...each, features: each.feature === undefined ? [] : [each.feature] })),
    };
  });
}
