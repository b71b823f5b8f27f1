/** Variables that are not declared or have no value, and templates that cannot run. */
import type { ResolvedSection } from "../core/body.ts";
import { error, inside, type Place, quote } from "../core/diagnostic.ts";
import type { Base } from "../core/model.ts";
import { suggest } from "../core/names.ts";
import { isBlank } from "../core/pieces.ts";
import { placeOf, presetOf } from "../core/render.ts";
import type { Effective } from "../core/resolve.ts";
import { TemplateError } from "../template/index.ts";
import type { Finding } from "./policy.ts";
import { previewOf, type Use, usesOf } from "./preview.ts";

/** In one section. A text that was never meant as a template can have thousands. */
const MAX_UNDECLARED = 20;

function placeOfUse(base: Base, resolved: ResolvedSection, { key, offset }: Pick<Use, "key" | "offset">): Place {
  if (key === "text") return placeOf(base, resolved, offset);
  return { ...inside(base.place, "sections", resolved.section.id, key), offset };
}

function faultFinding(base: Base, resolved: ResolvedSection, { code, message, hint, offset }: TemplateError): Finding {
  const { id } = resolved.section;
  return { ...error(code, placeOf(base, resolved, offset), `In section "${id}": ${message}`, hint), section: id };
}

/** The sections whose pieces do not parse together. No other template check can run on those. */
export function syntaxFaults({ compiled: { base }, resolved }: Effective): Finding[] {
  if (!base.template) return [];
  return resolved.flatMap((section) => {
    try {
      usesOf(section);
      return [];
    } catch (thrown) {
      if (!(thrown instanceof TemplateError)) throw thrown;
      return faultFinding(base, section, thrown);
    }
  });
}

function undeclared(base: Base, resolved: ResolvedSection): Finding[] {
  const told = new Set<string>();
  return usesOf(resolved).flatMap((use) => {
    const isTenants = use.name === "tenant";
    const name = isTenants ? use.attribute : use.name;
    const known = (isTenants ? base.tenantVariables : base.variables).map((variable) => variable.name);
    if (!isTenants) known.push(...base.sections.flatMap(({ messagesFrom }) => messagesFrom ?? []));
    if (name === undefined || known.includes(name)) return [];
    const message = `The variable ${quote(isTenants ? `tenant.${name}` : name)} is not declared.`;
    if (told.has(message) || told.size === MAX_UNDECLARED) return [];
    told.add(message);
    const key = isTenants ? "tenant_variables" : "variables";
    const hint = `${suggest(name, known, "declared variables")} A new one goes under \`${key}\` in the base; for literal braces, use {% raw %}.`;
    return {
      ...error("undeclared-variable", placeOfUse(base, resolved, use), message, hint),
      section: resolved.section.id,
    };
  });
}

/** Resolving refuses a required section with no text; this is one whose text renders as nothing. */
function emptied(base: Base, resolved: ResolvedSection, rendered: string): Finding[] {
  const { id, required } = resolved.section;
  if (!required || isBlank(resolved.text) || !isBlank(rendered)) return [];
  const message = `Required section "${id}" renders as nothing.`;
  return [error("required-section-empty", placeOf(base, resolved, 0), message, "Give it text that is always there.")];
}

/** `home` is where the tenant's values belong; a base by itself has none. */
export function templateFindings(effective: Effective, home: Place | undefined): Finding[] {
  const { base } = effective.compiled;
  const hasNoValue = (name: string): boolean => !Object.hasOwn(presetOf(effective).tenant, name);
  const lacking = base.tenantVariables.filter(({ name }) => hasNoValue(name));
  const needed = new Set(lacking.filter(({ schema }) => schema.required === true).map(({ name }) => name));
  const findings: Finding[] = [];

  for (const resolved of base.template ? effective.resolved : []) {
    const uses = usesOf(resolved);
    const unknown = undeclared(base, resolved);
    const { fault, text } = previewOf(effective, resolved);
    // Without a caller's values in play, a render shows exactly which branches run.
    const isExact = uses.every(({ name }) => name === "tenant");
    const missing = uses.flatMap(({ name, attribute, optional, key }) => {
      const isRead = name === "tenant" && !optional && (fault || !isExact || key !== "text");
      return isRead ? lacking.filter((variable) => variable.name === attribute) : [];
    });
    for (const { name } of missing) needed.add(name);
    findings.push(...unknown);

    if (isExact && !fault && (home || uses.length === 0)) findings.push(...emptied(base, resolved, text));

    const overrun = [fault, previewOf(effective, resolved, true).fault].find((each) => each?.code === "template-limit");
    const certain = overrun ?? (isExact && unknown.length === 0 && missing.length === 0 ? fault : undefined);
    // A base may count on values that only its tenants give.
    const awaitsTenant = !home && !overrun && lacking.length > 0 && uses.length > 0;
    if (certain && !awaitsTenant) findings.push(faultFinding(base, resolved, certain));
  }

  for (const name of home ? needed : []) {
    const message = `Tenant "${effective.tenant}" has no value for tenant.${name}, which "${effective.prompt}" needs.`;
    const hint = `Give it under \`variables\` in tenants/${effective.tenant}/tenant.yaml, or give it a \`default\` in the base.`;
    findings.push(error("tenant-variable-missing", home ?? {}, message, hint));
  }
  return findings;
}
