/** What to tell each tenant that a base change leaves behind, and whom to tell. */

import { frame } from "../../core/assemble.ts";
import { bindingsOf } from "../../core/bindings.ts";
import type { CompiledBase } from "../../core/compile.ts";
import { type Diagnostic, isError, withoutRepeats } from "../../core/diagnostic.ts";
import { canonicalJson, sha256Hex } from "../../core/hash.ts";
import type { Contact } from "../../core/model.ts";
import { isLine } from "../../core/names.ts";
import { textOf } from "../../core/pieces.ts";
import { tryResolve } from "../../core/resolve.ts";
import { isReleased } from "../../core/routing.ts";
import { type LeftBehind, leftBehind } from "../../diff/left-behind.ts";
import { pairSections } from "../../diff/prompts.ts";
import { type Audience, attempt, audiencesOf, earlierWay, SERVED, type Way, waysOf } from "../../diff/routes.ts";
import type { Snapshot } from "../../load/snapshot.ts";

/** Under the keys that `--json` prints and the webhook gets. It holds no other tenant's text. */
export interface Notice {
  /** The same for the same change and tenant, so that a receiver can drop a repeat. */
  id: string;
  tenant: string;
  prompt: string;
  /** Empty where `tenant.yaml` names nobody to tell. */
  recipients: Contact[];
  subject: string;
  /** Plain text for a person. */
  message: string;
  sections: MissedSection[];
}

interface MissedSection {
  section: string;
  /** `masked` is a patch, the tenant's own or its variant's, that hides the new text. */
  reason: "forked" | "masked" | "pinned";
  /** Words that follow the tenant's name: "replaces the section". */
  detail: string;
  /** Set where only this agent misses the change. */
  agent: string | null;
  /** The file that holds the patch or the pin. */
  file: string | null;
  /** The three texts are `null` for a prompt marked `sensitive`. */
  base_before: string | null;
  base_after: string | null;
  tenant_text: string | null;
}

interface NoticeOptions {
  tenants?: readonly string[];
  /** Also counts changes that are not served to everyone yet: drafts, canaries and experiments. */
  draft?: boolean;
}

/** Each tier's spellings, less case and punctuation. Only the first tier that has anyone is told. */
const TIERS = [["dpo", "dataprotectionofficer"], ["superuser"], ["admin", "administrator"]];

export function recipientsOf(contacts: readonly Contact[]): Contact[] {
  const roleOf = ({ role = "" }: Contact): string => role.toLowerCase().replace(/[\s_.-]/g, "");
  const tiers = TIERS.map((roles) => contacts.filter((contact) => roles.includes(roleOf(contact))));
  const told = tiers.find((tier) => tier.length > 0) ?? [];
  return [...new Map(told.map((contact) => [contact.email.toLowerCase(), contact])).values()];
}

/** One notice for each tenant and prompt, in order of tenant. */
export function noticesBetween(before: Snapshot, after: Snapshot, options: NoticeOptions = {}): Notice[] {
  const missed = new Map<string, { tenant: string; prompt: string; sections: MissedSection[] }>();
  for (const finding of leftBehind(before, after, options)) {
    const { tenant, prompt } = finding;
    const section = tenant === null ? undefined : missedSection(before, after, { ...finding, tenant }, options);
    if (tenant === null || !section) continue;
    const entry = missed.get(`${tenant}/${prompt}`) ?? { tenant, prompt, sections: [] };
    missed.set(`${tenant}/${prompt}`, entry);
    entry.sections.push(section);
  }
  return [...missed.values()].map(({ tenant, prompt, sections }) => {
    const change = sections.map(({ section, agent, base_before, base_after }) => [
      section,
      agent,
      base_before,
      base_after,
    ]);
    const isSensitive =
      after.prompt(prompt)?.lines.some(({ file }) => file.value?.sensitive) ||
      waysOf(after, { tenant, prompt }).some(({ compiled }) => compiled?.base.sensitive);
    const hidden = isSensitive ? { base_before: null, base_after: null, tenant_text: null } : {};
    return {
      id: `msg_${sha256Hex(canonicalJson([tenant, prompt, change])).slice(0, 32)}`,
      tenant,
      prompt,
      recipients: recipientsOf(after.tenant(tenant)?.profile?.value?.contacts ?? []),
      subject: `${prompt} has changed, and ${tenant} does not get the change`,
      message: messageOf(tenant, prompt, sections),
      sections: sections.map((section) => ({ ...section, ...hidden })),
    };
  });
}

/** The faults in files that could hide a notice or its recipients. */
export function unreadFiles(snapshot: Snapshot, tenants?: readonly string[]): Diagnostic[] {
  const faults = audiencesOf([snapshot], tenants).flatMap((audience) => {
    const { tenant: name } = audience;
    const tenant = name === undefined ? undefined : snapshot.tenant(name);
    if (!tenant) return attempt(() => tryResolve(snapshot, audience))?.diagnostics ?? [];
    const files = [
      tenant.profile,
      ...tenant.folders.flatMap(({ patches, agents }) => [patches, ...agents.map(({ file }) => file)]),
    ];
    return [
      ...tenant.problems,
      ...bindingsOf(snapshot, tenant).unplaced,
      ...files.flatMap((file) => file?.diagnostics ?? []),
    ];
  });
  return withoutRepeats([...snapshot.problems(), ...faults].filter(isError));
}

function missedSection(
  before: Snapshot,
  after: Snapshot,
  { tenant, prompt, section, reason, detail, agent, file }: LeftBehind & { tenant: string },
  { draft }: NoticeOptions,
): MissedSection | undefined {
  // A pinned tenant's own base has not moved.
  const audience: Audience = reason === "pin" ? { prompt } : { tenant, prompt };
  const earlier = waysOf(before, before.tenant(tenant) ? audience : { prompt });
  const [texts] = waysOf(after, audience).flatMap((way) => {
    const old = earlierWay(earlier, way)?.compiled;
    return old && way.compiled && (draft || isServed(way)) ? baseTexts(old, way.compiled, section) : [];
  });
  if (!texts) return undefined;
  const { effective } = tryResolve(after, { tenant, prompt, agent, draft });
  const own = effective?.resolved.find((each) => each.section.id === section)?.text;
  const kind = reason === "fork" ? "forked" : reason === "pin" ? "pinned" : "masked";
  return { section, reason: kind, detail, agent: agent ?? null, file: file ?? null, ...texts, tenant_text: own ?? "" };
}

function isServed({ route, subject, compiled }: Way): boolean {
  if (route === SERVED) return true;
  return isLine(route) && compiled?.base.status === "active" && !!subject && !isReleased(subject.lineage.root);
}

/** The root's own text where that changed, and else what the variants make of it. */
function baseTexts(
  before: CompiledBase,
  after: CompiledBase,
  id: string,
): { base_before: string; base_after: string }[] {
  const { old, now } = pairSections(before.bodies, after.bodies).find((pair) => pair.id === id) ?? {};
  if (!now) return old ? [{ base_before: old.section.text, base_after: "" }] : [];
  const framed = (body: typeof old): string => (body ? frame({ section: body.section, text: body.section.text }) : "");
  return [
    { base_before: old?.section.text ?? "", base_after: now.section.text },
    { base_before: textOf(old?.pieces ?? []), base_after: textOf(now.pieces) },
    { base_before: framed(old), base_after: framed(now) },
  ].filter(({ base_before, base_after }) => base_before !== base_after);
}

const REMEDIES = {
  forked: "Keep the fork as it is, edit it to take in the change, or restore it to the base.",
  masked: "Keep the patch as it is, edit it to take in the change, or remove it.",
  pinned: "Stay on that version, or upgrade to the new one.",
};

function messageOf(tenant: string, prompt: string, sections: readonly MissedSection[]): string {
  const lines = sections.map(
    ({ section, agent, detail }) => `- ${section}: ${agent ? `agent ${agent} of ${tenant}` : tenant} ${detail}.`,
  );
  const remedies = new Set(sections.map(({ reason }) => REMEDIES[reason]));
  return [`The base of ${prompt} has changed in these sections:`, ...lines, ...remedies].join("\n");
}
