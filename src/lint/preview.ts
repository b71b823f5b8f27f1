/** Renders a section as far as that can be done without a caller. */
import type { ResolvedSection } from "../core/body.ts";
import { applyEdits, textOf } from "../core/pieces.ts";
import { presetOf, templatesOf } from "../core/render.ts";
import type { Effective } from "../core/resolve.ts";
import {
  newMeter,
  renderTemplate,
  scanTags,
  type Template,
  TemplateError,
  type VariableUse,
  variableUses,
} from "../template/index.ts";

export interface Use extends VariableUse {
  key: "text" | "heading" | "closing";
}

interface Preview {
  /** Without the tags that could not be printed. Where a block could not run, all of its branches. */
  text: string;
  /** The first thing that went wrong. */
  fault?: TemplateError;
}

const MAX_DROPPED_TAGS = 25;
/** Each dropped tag means parsing the section again, so a large one gets fewer. */
const MAX_REPARSED = 400_000;
const uses = new WeakMap<ResolvedSection, Use[]>();
/** The base's sections are shared by all tenants, and those are checked one after another. */
const latest = new WeakMap<ResolvedSection, { variablesJson: string; previews: Preview[] }>();

/** The variables that a section reads. Throws `TemplateError` where its pieces do not parse together. */
export function usesOf(resolved: ResolvedSection): Use[] {
  let found = uses.get(resolved);
  if (!found) {
    const { body, heading, closing } = templatesOf(resolved);
    const from = (key: Use["key"], template?: Template): Use[] =>
      template ? variableUses(template).map((use) => ({ ...use, key })) : [];
    found = [...from("text", body), ...from("heading", heading), ...from("closing", closing)];
    uses.set(resolved, found);
  }
  return found;
}

export function withoutTags(text: string): string {
  const cuts = scanTags(text).map(({ start, end }) => ({ start, end, insert: [] }));
  return textOf(applyEdits([{ text, offset: 0 }], cuts));
}

/** With `asIfGiven`, each of the caller's variables holds a space, so that the branches that test them run. */
export function previewOf(effective: Effective, resolved: ResolvedSection, asIfGiven = false): Preview {
  const { variablesJson, compiled } = effective;
  if (!compiled.base.template || !resolved.text.includes("{")) return resolved;
  const callers = usesOf(resolved).filter(({ name }) => name !== "tenant");
  const slot = Number(asIfGiven && callers.length > 0);
  let known = latest.get(resolved);
  if (known?.variablesJson !== variablesJson) {
    known = { variablesJson, previews: [] };
    latest.set(resolved, known);
  }
  const standIns = slot ? Object.fromEntries(callers.map(({ name }) => [name, " "])) : {};
  const { defaults, tenant } = presetOf(effective);
  known.previews[slot] ??= renderLeniently(resolved, { ...defaults, ...standIns, tenant });
  return known.previews[slot];
}

function renderLeniently(resolved: ResolvedSection, data: Record<string, unknown>): Preview {
  // One meter for all tries, so that together they cost no more than one render may.
  const meter = newMeter();
  let fault: TemplateError | undefined;
  let current = resolved;
  const limit = Math.min(MAX_DROPPED_TAGS, MAX_REPARSED / resolved.text.length);
  for (let dropped = 0; dropped <= limit; dropped++) {
    try {
      const { body } = templatesOf(current);
      return { text: body ? renderTemplate(body, data, meter) : current.text, fault };
    } catch (thrown) {
      if (!(thrown instanceof TemplateError)) throw thrown;
      if (thrown.code === "template-limit") return { text: withoutTags(resolved.text), fault: fault ?? thrown };
      fault ??= thrown;
      const tag = scanTags(current.text).find(({ end }) => thrown.offset < end);
      if (!tag || !current.text.startsWith("{{", tag.start)) break;
      const pieces = applyEdits(current.pieces, [{ start: tag.start, end: tag.end, insert: [] }]);
      current = { section: resolved.section, pieces, text: textOf(pieces) };
    }
  }
  return { text: withoutTags(resolved.text), fault };
}
