/** Checks one base, or one tenant's prompt, at every version and with every mix of layers. */
import { type CompiledBase, compileBase } from "../core/compile.ts";
import { inside, isError } from "../core/diagnostic.ts";
import { findSection } from "../core/layers.ts";
import { type Layer, named } from "../core/model.ts";
import { isLine } from "../core/names.ts";
import type { AppliedPatch, LayerKind } from "../core/pieces.ts";
import { type Effective, resolveRoute, type Subject } from "../core/resolve.ts";
import { tenantOfPath } from "../source/source.ts";
import { budgetFindings } from "./budget.ts";
import { judgeAlone, judgeLength, judgeRendered, judgeResult, judgeValues, type Standard } from "./content/judge.ts";
import { homeOf, valuesIn } from "./files.ts";
import { layerOverwrites } from "./overwrites.ts";
import { type Finding, isAdjustable } from "./policy.ts";
import { idlePatches, stalePatches } from "./staleness.ts";
import { attempt, type Duty, dutiesOf, type Mix, mixesOf, overParent, ownLayers, versionsInUse } from "./subjects.ts";
import { syntaxFaults, templateFindings } from "./templates.ts";

export interface Rulebook {
  standard(base: CompiledBase): Standard;
  maxAdded: number;
  /** The findings so far in files that all tenants share, so that none is told again for each tenant. */
  told: Set<string>;
}

export function identityOf({ code, file, at, offset, line, message }: Finding): string {
  return `${code}\0${file}\0${at?.join("\0")}\0${offset}\0${line}\0${message}`;
}

/** `told` holds the findings so far of the subject's tenant, and gains the new ones. */
export function checkSubject(subject: Subject, rulebook: Rulebook, told = rulebook.told): Finding[] {
  const { tenant, lineage } = subject;
  const findings: Finding[] = [];
  const tell = (found: readonly Finding[], duty?: Duty, mix: Mix = {}): void => {
    for (const finding of found) {
      // One count is enough: each further layer would give another.
      const key = finding.code.startsWith("budget-")
        ? `${finding.code} ${finding.file} ${subject.prompt}`
        : identityOf(finding);
      if (told.has(key) || rulebook.told.has(identityOf(finding))) continue;
      told.add(key);
      findings.push(inContext(finding, subject, duty, mix));
    }
  };

  const faults: Finding[] = [];
  const duties = dutiesOf(subject, faults);
  tell(faults);
  for (const [index, duty] of duties.entries()) {
    const later = index === 0 ? undefined : duty;
    const broken: Finding[] = [];
    const compiled = attempt(broken, () => compileBase(lineage, duty.version));
    tell(broken, later);
    if (!compiled) continue;
    if (!tenant) tell(variantFindings(subject, compiled, rulebook, !later), later);
    for (const mix of mixesOf(subject, compiled)) {
      const found = mixFindings(subject, compiled, mix, rulebook, !later);
      // A published file can never be edited, so only what stops a prompt counts there.
      const isFrozen = ({ file }: Finding): boolean => !isLine(duty.version) && file === compiled.base.place.file;
      tell(
        found.filter((each) => !(isFrozen(each) && isAdjustable(each))),
        later,
        mix,
      );
    }
  }

  const inUse = versionsInUse(subject, duties);
  const variant = tenant ? undefined : lineage.variants.at(-1)?.base;
  if (variant) tell(idlePatches({ place: variant.place, patches: variant.patches ?? [] }, inUse));
  for (const { layer } of ownLayers(subject)) tell(idlePatches(layer, inUse));
  return findings;
}

/** Names whatever the finding needs in order to show, and that its place does not say. */
function inContext(finding: Finding, { tenant, prompt }: Subject, duty: Duty | undefined, mix: Mix): Finding {
  const { message, file = "" } = finding;
  const names = (name: string): boolean => message.includes(`"${name}"`);
  const isOwnFile = (kind: string, name: string): boolean => file.includes(`/${kind}s/${name}.y`);
  const conditions = [
    tenant && !tenantOfPath(file) && !names(tenant.name) ? `for tenant "${tenant.name}"` : [],
    (mix.features ?? []).flatMap((name) => (names(name) || isOwnFile("feature", name) ? [] : `with feature "${name}"`)),
    mix.agent && !names(mix.agent) && !isOwnFile("agent", mix.agent) ? `with agent "${mix.agent}"` : [],
    duty ? `at ${duty.version}` : [],
  ].flat();
  const why =
    duty && `${duty.version} is ${duty.as}, so patches must fit it too; \`versions\` limits a patch to a range.`;
  return {
    ...finding,
    message: conditions.length > 0 ? `${message} (Found ${conditions.join(", ")}.)` : message,
    hint: why && isError(finding) ? `${finding.hint} ${why}` : finding.hint,
    tenant: tenant?.name,
    prompt,
  };
}

function mixFindings(
  subject: Subject,
  compiled: CompiledBase,
  mix: Mix,
  rulebook: Rulebook,
  isFirst: boolean,
): Finding[] {
  const { tenant, binding } = subject;
  const found: Finding[] = [];
  const { effective, diagnostics = [] } = attempt(found, () => resolveRoute(subject, compiled, mix)) ?? {};
  // An older version knows neither the draft's new ids nor its text, and one file has to serve both.
  found.push(...diagnostics.filter(({ code }) => isFirst || code !== "renamed-section"));
  if (!effective) return found;

  const standard = rulebook.standard(compiled);
  const agent = named(binding?.agents ?? [], mix.agent ?? "")?.file;
  const given = [...valuesIn(tenant?.profile), ...valuesIn(agent)];
  const content = judgeResult(standard, effective.resolved, effective.patches);
  // Each layer is the last of some mix, and is judged by itself there.
  const [kind, name, layer] = lastLayer(subject, compiled, mix);
  if (layer) content.push(...layerFindings(standard, effective, kind, name, layer, rulebook));
  if (!mix.features?.length) content.push(...judgeValues(standard, valuesIn(agent ?? tenant?.profile)));
  found.push(...content, ...layerOverwrites(effective), ...(isFirst ? stalePatches(compiled, effective.patches) : []));

  const unparsed = syntaxFaults(effective);
  if (unparsed.length > 0 || effective.resolved.length < compiled.sections.length) return [...found, ...unparsed];
  const home = tenant && homeOf(tenant);
  return [
    ...found,
    ...judgeRendered(standard, effective, effective.patches, given, content),
    ...templateFindings(effective, home),
    ...budgetFindings(effective, home),
  ];
}

function lastLayer(
  { tenant, binding }: Subject,
  compiled: CompiledBase,
  { features = [], agent }: Mix,
): [LayerKind, string, Layer?] {
  const [feature = ""] = features;
  if (features.length > 0) {
    const isAlone = !tenant && features.length === 1;
    return ["feature", feature, isAlone ? named(compiled.features, feature)?.file.value : undefined];
  }
  if (agent !== undefined) return ["agent", agent, named(binding?.agents ?? [], agent)?.file.value];
  return ["tenant", tenant?.name ?? "", binding?.patches?.value];
}

/** The layer's length, and the content of those of its patches that do not stand whole in the result. */
function layerFindings(
  standard: Standard,
  { resolved }: Pick<Effective, "resolved">,
  kind: LayerKind,
  name: string,
  { place, patches }: Pick<Layer, "place" | "patches">,
  { maxAdded }: Rulebook,
): Finding[] {
  const whole = new Set(
    resolved.flatMap(({ pieces }) =>
      pieces.flatMap(({ origin, text }) => (text === origin?.patch.value ? origin.patch : [])),
    ),
  );
  const all = patches.map((patch): AppliedPatch => {
    const section = findSection(standard.base.base.sections, patch.section)?.id ?? patch.section;
    return { layer: kind, name, place: inside(place, "patches", patch.index), section, patch };
  });
  const hidden = all.filter(({ patch }) => patch.op !== "redact" && !whole.has(patch));
  return [...judgeAlone(standard, hidden), ...judgeLength(standard, all, maxAdded)];
}

/** A variant is judged as a layer over its parent, and is then the base for its tenants. */
function variantFindings(subject: Subject, compiled: CompiledBase, rulebook: Rulebook, isFirst: boolean): Finding[] {
  const { lineage } = subject;
  const variant = lineage.variants.at(-1);
  if (!variant) return [];
  const { compiled: parent, patches: own } = overParent(lineage, compiled);
  const standard = rulebook.standard(parent);
  const layer = { place: variant.base.place, patches: variant.base.patches ?? [] };
  const found = [
    ...judgeResult(standard, compiled.sections, own),
    ...layerFindings(standard, { resolved: compiled.sections }, "variant", variant.name, layer, rulebook),
  ];
  const { effective } = resolveRoute(subject, compiled, {});
  const canRender = effective && syntaxFaults(effective).length === 0;
  return [
    ...found,
    ...(canRender ? judgeRendered(standard, effective, own, [], found) : []),
    ...(isFirst ? stalePatches(parent, own) : []),
  ];
}
